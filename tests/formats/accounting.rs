//! A file is read only if all of it is understood, and `cells` is the way out of a refusal.

use poolsift::{Blank, OutcomeReader};

use crate::exports::{cycles, named, pools};
use crate::outcomes::{check, samples};
use crate::{gzip, names, read, rows, says};

#[test]
fn a_skipped_block_of_numbers_is_refused_with_the_cells_of_each() {
    let matrix = named("A1,A2,A3,A4,B1,B2,B3,B4");
    let text = ",1,2,3,4\nA,0,90,0,80\nB,70,0,0,0\n\n5,6,7,99,5\n99,6,7,8,5\n";
    let counts = OutcomeReader::new().positive_above(Some(50.0));
    says(
        samples(&counts, &matrix, text),
        &["--cells A1:E3", "--cells A5:E6"],
    );
    for cells in ["A1:E3", "B2:E3"] {
        assert_eq!(
            samples(&counts.clone().cells(Some(cells)), &matrix, text),
            "01011000"
        );
    }
    says(
        samples(&counts.cells(Some("B20:E21")), &matrix, text),
        &["B20:E21", "empty"],
    );
}

#[test]
fn under_half_of_the_tests_is_refused() {
    let matrix = named("P1,P2,P3,P4,P5,P6,P7,P8");
    says(
        samples(&cycles(), &matrix, "pool,Ct\nP1,24\nP2,0\nP3,0\n"),
        &["3 of", "8 tests"],
    );
    check(
        &cycles(),
        &matrix,
        &[("pool,Ct\nP1,24\nP2,0\nP3,0\nP4,0\nP5,30\n", "10001???")],
    );
}

#[test]
fn a_call_that_is_not_known_is_refused_and_unconfirmed_is_missing() {
    let text = |call| {
        format!("pool,Ct,Call\nP1,0,Negative\nP2,24,Positive\nP3,39,{call}\nP4,0,Negative\n")
    };
    says(
        samples(&cycles(), &pools(), text("Wobbly")),
        &["line 4", "Wobbly", "not known"],
    );
    check(&cycles(), &pools(), &[(&text("Unconfirmed"), "01?0")]);
}

#[test]
fn headings_are_matched_strictly() {
    let mean = "Name,Ct,Rep. Ct\nP1,0,0\nP2,24,24\nP3,31,39\nP4,0,0\n";
    let copies = "pool,Ct,cp/uL\nP1,0,2\nP2,24,5000\nP3,31,90\nP4,0,1\n";
    check(&cycles(), &pools(), &[(mean, "0110"), (copies, "0110")]);
}

#[test]
fn a_negative_count_may_be_a_code() {
    let (counts, text) = (
        OutcomeReader::new().positive_above(Some(9.0)),
        "pool,spots\nP1,2\nP2,-2\nP3,80\nP4,0\n",
    );
    says(
        samples(&counts, &pools(), text),
        &["line 3", "--blank missing"],
    );
    check(
        &counts.blank(Some(Blank::Missing)),
        &pools(),
        &[(text, "0?10")],
    );
}

#[test]
fn pools_match_however_their_numbers_are_introduced() {
    let (matrix, text) = (
        named("row 1,row 2,column 1,column 2"),
        "pool,result\nCol 2,1\nCol 1,0\nRow 1,0\nRow 2,1\n",
    );
    check(&OutcomeReader::new(), &matrix, &[(text, "0101")]);
}

#[test]
fn gzip_may_be_padded_with_zeros() {
    let file = [gzip(b"0110\n"), vec![0; 700], gzip(b"1001\n"), vec![0; 512]].concat();
    assert_eq!(samples(&OutcomeReader::new(), &pools(), file), "0110 1001");
}

#[test]
fn designs_as_other_tools_write_them() {
    for text in [
        "\"i\",\"j\",\"x\"\n1,1,1\n1,3,1\n2,2,1\n2,3,1\n3,3,1\n3,4,1\n",
        "0,-9,-9\n1,-9,-9\n0,1,2\n2,-9,-9\n",
        "sample,pools\nann,C\nbob,H\ncy,C/H/K\ndee,K\n",
    ] {
        assert_eq!(rows(&read(text)), "1010 0110 0011", "{text}");
    }
    let padded = read("sample,pool\n0030,A\n0031,B\n0032,A\n0032,B\n");
    assert_eq!(names(&padded)[1], ["0030", "0031", "0032"]);
}

#[test]
fn a_total_is_no_sample_and_neither_is_a_header() {
    let (counts, header) = (
        OutcomeReader::new().positive_above(Some(3.0)),
        "barcode,P1,P2,P3,P4\n",
    );
    let text = format!("{header}a,9,0,0,9\nb,0,9,0,9\nTotal,9,9,0,18\n");
    says(
        samples(&counts, &pools(), text),
        &["1001 0101 ", "line 4", "found a total"],
    );
    says(samples(&counts, &pools(), header), &["only a header"]);
}

#[test]
fn tables_of_samples_as_r_and_pandas_save_them() {
    let counts = OutcomeReader::new().positive_above(Some(3.0));
    let from_r = "P1\tP2\tP3\tP4\nACGT\t9\t0\t0\t9\nTTAG\t0\t9\t0\t9\n";
    check(&counts, &pools(), &[(from_r, "1001 0101")]);
    let transposed = ",b1,b2\ngene,lacZ,recA\nP1,9,0\nP2,0,9\nP3,0,0\nP4,9,9\n";
    check(
        &counts.keep(["gene"]),
        &pools(),
        &[(transposed, "1001 0101")],
    );
}

#[test]
fn wavelengths_above_plates_are_a_choice() {
    let (wells, density) = (
        named("A1,A2,B1,B2"),
        OutcomeReader::new().positive_above(Some(0.5)),
    );
    let text = "450\n,1,2\nA,1.7,0.04\nB,0.05,1.2\n\n620\n,1,2\nA,0.03,0.04\nB,0.05,0.04\n";
    says(
        samples(&density, &wells, text),
        &["--target 450 or --target 620"],
    );
    check(&density.target(Some("450")), &wells, &[(text, "1001")]);
}

#[test]
fn cells_keep_the_wells_that_two_columns_name() {
    let reader = OutcomeReader::new()
        .positive_above(Some(0.5))
        .cells(Some("C2:C5"));
    let text = "Row,Column,OD\nA,1,0.1\nB,1,1.5\nA,2,0.1\nB,2,0.1\n";
    check(&reader, &named("A1,A2,B1,B2"), &[(text, "0010")]);
}

#[test]
fn a_negative_call_explains_a_cycle_number_of_minus_one() {
    let text = "pool,Cq,Call\nP1,-1,Negative\nP2,24,Positive\nP3,31,Positive\nP4,-1,Negative\n";
    check(&cycles(), &pools(), &[(text, "0110")]);
}

#[test]
fn copies_are_not_read_as_cycle_numbers() {
    for header in ["pool,cp/uL,Note", "pool,Positives,Conc(copies/µL)"] {
        let text = format!("{header}\nP1,0,0\nP2,500,500\nP3,90,90\nP4,0,0\n");
        says(
            samples(&cycles(), &pools(), text),
            &["line 1", "--positive-above"],
        );
    }
}

#[test]
fn a_layout_is_never_dropped_in_silence() {
    let (wells, density) = (
        named("A1,A2,B1,B2"),
        OutcomeReader::new().positive_above(Some(0.5)),
    );
    for noun in ["", "Pool "] {
        let layout = format!("Layout\n,1,2\nA,{noun}A2,{noun}A1\nB,{noun}B1,{noun}B2\n");
        let text = layout + "\nOD\n,1,2\nA,1.7,0.04\nB,0.05,0.04\n";
        says(samples(&density, &wells, &text), &["name in the layout"]);
        let by_layout = density.clone().name_column(Some("name in the layout"));
        check(&by_layout, &wells, &[(&text, "0100")]);
        let cropped = density.clone().cells(Some("A7:C9"));
        says(samples(&cropped, &wells, &text), &["line 3", "layout"]);
        check(
            &cropped.name_column(Some("well")),
            &wells,
            &[(&text, "1000")],
        );
    }
}

#[test]
fn the_cells_that_a_refusal_offers_can_be_read() {
    let (wells, density) = (
        named("A1,A2,A3,A4,B1,B2,B3,B4"),
        OutcomeReader::new().positive_above(Some(0.5)),
    );
    let plate = ",1,2,3,4\nA,1.7,0.1,0.1,0.1\nB,0.1,0.1,0.1,1.2\n";
    let stacked = format!("Version,3.11\nDate,3/1/2026\n\n450\n{plate}\n620\n{plate}");
    let beside = String::from_iter(plate.lines().map(|line| format!("{line},,{line}\n")));
    for (text, cells) in [(&stacked, "A5:E7"), (&beside, "A1:E3")] {
        says(
            samples(&density, &wells, text),
            &[&format!("--cells {cells}")],
        );
        check(
            &density.clone().cells(Some(cells)),
            &wells,
            &[(text, "10000001")],
        );
    }
    check(
        &density.target(Some("450")),
        &wells,
        &[(&stacked, "10000001")],
    );
}

#[test]
fn reports_of_plate_readers_and_laboratory_systems() {
    let halves = "Well Row,Well Col,Raw Data (450)\nA,1,0.1\nB,1,1.5\nA,2,0.1\nB,2,0.1\n";
    let density = OutcomeReader::new().positive_above(Some(0.5));
    check(&density, &named("A1,A2,B1,B2"), &[(halves, "0010")]);
    let cancelled = "Pool,Result,Status\nP1,Negative,Cancelled\nP2,Positive,Final\nP3,Negative,Final\nP4,Negative,Aborted\n";
    let piped = "Pool|Result\nP1|pos\nP2|neg\nP3|neg\nP4|pos\n";
    let plain = OutcomeReader::new();
    says(samples(&plain, &pools(), piped), &["sep=|"]);
    check(
        &plain,
        &pools(),
        &[(cancelled, "?10?"), (&format!("sep=|\n{piped}"), "1001")],
    );
}
