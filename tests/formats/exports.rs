//! Outcomes as instruments and labs write them.

use poolsift::internals::samples_from_bytes;
use poolsift::{Blank, Decimal, Matrix, OutcomeReader, Progress, Replicates, TestOrder};

use crate::common::Folder;
use crate::outcomes::{check, samples, unnamed};
use crate::{fixture, read, says};

pub fn named(tests: &str) -> Matrix {
    let lines = tests.split(',').map(|test| format!("{test},1,0,1,1,0,0\n"));
    read(format!("pool,a,b,c,d,e,f\n{}", String::from_iter(lines)))
}

fn wells() -> Matrix {
    named("A1,A2,B1,B2")
}

pub fn pools() -> Matrix {
    named("P1,P2,P3,P4")
}

pub fn cycles() -> OutcomeReader {
    OutcomeReader::new().positive_below(Some(38.0))
}

const QUANTSTUDIO: &str = "\
* Block Type = 96-Well Block (0.2mL)
* Experiment Name = pools, week 3

[Sample Setup]
Well\tWell Position\tSample Name\tTarget Name\tTask\tQuantity
1\tA1\tP4\tN1\tUNKNOWN\t
2\tA2\tP3\tN1\tUNKNOWN\t

[Amplification Data]
Well\tCycle\tTarget Name\tRn\tDelta Rn
1\t1\tN1\t0.61\t0.01
1\t2\tN1\t0.62\t0.02

[Results]
Well\tWell Position\tOmit\tSample Name\tTarget Name\tReporter\tCT\tCt Mean\tCt Threshold\tAmp Status
1\tA1\tfalse\tP4\tN1\tFAM\tUndetermined\t\t0.2\tNo Amp
1\tA1\tfalse\tP4\tRNase P\tVIC\t25.112\t25.112\t0.2\tAmp
2\tA2\tfalse\tP3\tN1\tFAM\t24.301\t24.301\t0.2\tAmp
2\tA2\tfalse\tP3\tRNase P\tVIC\t25.112\t25.112\t0.2\tAmp
13\tB1\ttrue\tP2\tN1\tFAM\t31.000\t\t0.2\tAmp
13\tB1\tfalse\tP2\tRNase P\tVIC\t25.112\t25.112\t0.2\tAmp
14\tB2\tfalse\tP1\tN1\tFAM\t7.250\t\t0.2\tNo Amp
14\tB2\tfalse\tP1\tRNase P\tVIC\t25.112\t25.112\t0.2\tAmp
15\tB3\tfalse\tNTC\tN1\tFAM\tUndetermined\t\t0.2\tNo Amp

Analysis Type = Singleplex
";

#[test]
fn quantstudio() {
    let n1 = cycles().target(Some("n1"));
    check(&n1, &wells(), &[(QUANTSTUDIO, "01??")]);
    check(&n1, &pools(), &[(QUANTSTUDIO, "??10")]);
    check(
        &cycles().target(Some("VIC")),
        &wells(),
        &[(QUANTSTUDIO, "1111")],
    );
    let offers = ["\"Target Name\"", "--target N1 or --target \"RNase P\""];
    says(samples(&cycles(), &wells(), QUANTSTUDIO), &offers);
    let other = cycles().target(Some("E"));
    says(
        samples(&other, &wells(), QUANTSTUDIO),
        &["the target \"E\", found \"N1\""],
    );
}

#[test]
fn instruments_that_write_no_cycle_for_a_negative() {
    let cases = [
        (
            "Experiment: 7  Selected Filter: FAM (465-510)\r\nInclude\tColor\tPos\tName\tCp\tConcentration\tStandard\tStatus\r\n\
             True\t255\tA1\tSample 1\t\t\t0\t\r\nTrue\t255\tA2\tSample 2\t24.1\t\t0\t\r\n\
             False\t255\tB1\tSample 3\t\t\t0\t\r\nTrue\t255\tB2\tSample 4\t35.0\t\t0\t? - Detector Call uncertain\r\n",
            "01??",
        ),
        (
            "Color\tPosition\tSample Name\tGene Name\tCq\tCall\tExcluded\n\tA1\tx\tE\t-\tNegative\tUnchecked\n\
             \tA2\ty\tE\t22.5\tPositive\tUnchecked\n\tB1\tz\tE\t30.1\tPositive\tChecked\n\tB2\tw\tE\t-\tNegative\tUnchecked\n",
            "01?0",
        ),
        (
            "File Name,run.pcrd\nSample Vol,20\n\nWell,Fluor,Target,Content,Sample,Cq,Starting Quantity (SQ)\n\
             A01,FAM,,Unkn,,NaN,NaN\nA02,FAM,,Unkn,,24.14,NaN\nB01,FAM,,Unkn,,39.5,NaN\nB02,FAM,,Unkn,,N/A,NaN\n",
            "0100",
        ),
        ("well,Ct\nA1,ND\nA2,24\nB1,n.d.\nB2,No Amp\n", "?1?0"),
        ("well,Ct\nA1,ND\nA2,24\nB1,n.d.\nB2,<15\n", "0101"),
        (
            "well,Ct,result\nA1,,neg\nA2,24,pos\nB1,,invalid\nB2,,neg\n",
            "01?0",
        ),
    ];
    check(&cycles(), &wells(), &cases);
    for (reader, file) in [
        (cycles(), "well,Ct\nA1,\nA2,24\nB1,31\nB2,\n"),
        (OutcomeReader::new(), "well,result\nA1,\nA2,+\nB1,+\nB2,\n"),
    ] {
        says(
            samples(&reader, &wells(), file),
            &["line 2, column 2", "--blank negative"],
        );
        for (blank, expected) in [(Blank::Negative, "0110"), (Blank::Missing, "?11?")] {
            check(
                &reader.clone().blank(Some(blank)),
                &wells(),
                &[(file, expected)],
            );
        }
    }
}

#[test]
fn targets_in_columns_or_under_titles() {
    for file in [
        "well,Ct (FAM),Ct (HEX)\nA1,0,25\nA2,24,25\nB1,30,25\nB2,0,25\n",
        "FAM\n,1,2\nA,0,24\nB,30,0\n\nHEX\n,1,2\nA,25,25\nB,25,25\n",
    ] {
        says(
            samples(&cycles(), &wells(), file),
            &["FAM", "HEX", "--target"],
        );
        check(&cycles().target(Some("FAM")), &wells(), &[(file, "0110")]);
    }
}

#[test]
fn replicates_follow_the_rule() {
    for file in [
        "pool,r1 rep,r2 rep,r3 rep\nP1,0,0,0\nP2,1,1,?\nP3,1,0,1\nP4,0,1,0\n",
        "well,pool,result\nA1,P1,0\nA2,P2,1\nA3,P3,1\nA4,P4,0\nB3,P3,0\nB4,P4,1\nC3,P3,1\nC4,P4,0\n",
    ] {
        for (rule, expected) in [
            (None, "01??"),
            (Some(Replicates::Any), "0111"),
            (Some(Replicates::All), "0100"),
            (Some(Replicates::Majority), "0110"),
        ] {
            check(
                &OutcomeReader::new().replicates(rule),
                &pools(),
                &[(file, expected)],
            );
        }
    }
}

#[test]
fn runs_below_each_other_are_samples() {
    let cases = [
        "run,pool,result\nmon,P1,0\ntue,P1,1\nmon,P2,1\ntue,P2,1\nmon,P3,1\ntue,P3,0\nmon,P4,0\ntue,P4,0\n",
        "mon\n0\n1\n1\n0\ntue\n1\n1\n0\n0\n",
        "mon\npool,result\nP1,0\nP2,1\nP3,1\nP4,0\n\ntue\npool,result\nP1,1\nP2,1\nP3,0\nP4,0\n",
        r#"{"mon": {"P1": 0, "P2": 1, "P3": 1, "P4": 0}, "tue": {"P4": 0, "P3": 0, "P2": 1, "P1": 1}}"#,
        r#"{"mon": [0, 1, 1, 0], "tue": [1, 1, 0, 0]}"#,
    ];
    for (file, matrix) in cases
        .iter()
        .flat_map(|it| [(it, pools()), (it, unnamed(4))])
    {
        let all = samples_from_bytes(&OutcomeReader::new(), file.as_bytes(), &matrix);
        let all = all.map(|it| format!("{} {}", it.name, it.outcomes.expect(file)));
        assert_eq!(
            Vec::from_iter(all),
            ["memory:mon 0110", "memory:tue 1100"],
            "{file}"
        );
    }
    let unheaded = cases[0].replace("run,", "when,");
    says(
        samples(&OutcomeReader::new(), &pools(), &unheaded),
        &["line 3", "--run-column"],
    );
    let reader = OutcomeReader::new().run_column(Some("when"));
    check(&reader, &pools(), &[(&unheaded, "0110 1100")]);
}

#[test]
fn plates() {
    let reader = OutcomeReader::new();
    let cases = [
        ("<>,1,2,3\nA,0,1,1\nB,1,0,\nC,,,\n", "0110"),
        (
            "Plate read at 450 nm\n\n\t\t1\t2\n\tA\t-\t+\t450\n\tB\t+\t-\t450\n",
            "0110",
        ),
        ("row,column,result\nB,2,0\nB,1,1\nA,2,1\nA,1,0\n", "0110"),
    ];
    check(&reader, &wells(), &cases);
    let mapped = "Layout\n,1,2,3\nA,P4,P3,NTC\nB,P2,P1,\n\nResults\n,1,2,3\nA,0,1,0\nB,1,0,\n";
    check(&reader, &pools(), &[(mapped, "0110")]);
    check(&reader, &wells(), &[(mapped, "0110")]);
    let two = "Plate 2\n,1,2\nA,1,0\nPlate 1\n,1,2\nA,0,1\n";
    check(&reader, &named("1/A1,1/A2,2/A1,2/A2"), &[(two, "0110")]);
}

#[test]
fn names_beat_positions() {
    let (reader, sorted) = (OutcomeReader::new(), named("P1,P10,P2,P3"));
    check(
        &reader,
        &sorted,
        &[("pool,result\n1,0\n2,1\n3,0\n10,1\n", "0110")],
    );
    says(
        samples(&reader, &sorted, "0\n1\n0\n1\n"),
        &["\"P10\"", "--test-order"],
    );
    for (order, expected) in [(TestOrder::Matrix, "0101"), (TestOrder::Names, "0110")] {
        let cases = [("0101\n", expected), ("0\n1\n0\n1\n", expected)];
        check(&reader.clone().test_order(Some(order)), &sorted, &cases);
    }
    let numbered = "Well,Sample Name,result\n1,Pool 2,1\n2,Pool 1,0\n3,Pool 4,0\n4,Pool 3,1\n";
    let controls = "pool,result\nP1,0\nP2,1\nP3,1\nP4,0\nNTC,0\nPC,1\n";
    check(
        &reader,
        &unnamed(4),
        &[(numbered, "0110"), (controls, "0110")],
    );
    for file in [numbered, "W1,W2,W3,W4\n0,1,1,0\n"] {
        says(
            samples(&reader, &pools(), file),
            &["the name of a test, such as \"P1\""],
        );
    }
    let plate = "well,result\nA1,0\nA2,0\nA3,1\nA4,0\nB1,1\nB2,1\n";
    says(
        samples(&reader, &unnamed(4), plate),
        &["expected 4 results", "found 6"],
    );
    let lists = [("1,4\n", "1001"), ("mon: P2, P3\ntue: none\n", "0110 0000")];
    check(&reader.positive_list(true), &pools(), &lists);
}

#[test]
fn words_and_the_tables_of_other_programs() {
    let cases = [
        ("pool,call\nP1,N\nP2,P\nP3,P\nP4,N\n", "0110"),
        (
            "P1: not detected\nP2: detected\nP3: detected\nP4: not detected\n",
            "0110",
        ),
        (
            "pool,result,QC\nP1,0,pass\nP2,1,pass\nP3,1,pass\nP4,0,fail\n",
            "011?",
        ),
        (
            "pool;Ergebnis\nP1;negativ\nP2;positiv\nP3;+ve\nP4;invalid\n",
            "011?",
        ),
        (
            "\"pool\" \"result\"\n\"1\" \"P2\" 1\n\"2\" \"P1\" 0\n\"3\" \"P3\" 1\n\"4\" \"P4\" 0\n",
            "0110",
        ),
        ("#\tP4\tP3\tP2\tP1\nmon\tneg\tneg\tpos\tpos\n", "1100"),
        ("[\n  0,\n  1,\n  true,\n  null\n]\n", "011?"),
        (
            r#"[{"pool": "P2", "result": 1}, {"pool": "P1", "result": 0}]"#,
            "01??",
        ),
        (
            "pool,well,result\nP1,A1,0\nP2,A2,1\nP3,A3,1\nP4,A4,\n",
            "011?",
        ),
    ];
    check(&OutcomeReader::new(), &pools(), &cases);
    says(
        samples(&OutcomeReader::new(), &pools(), "????"),
        &["no result"],
    );
}

#[test]
fn counts_and_the_columns_beside_them() {
    let counts = OutcomeReader::new().positive_above(Some(50.0));
    let cases = [
        (
            "pool,spots,Tm\nP1,4,80\nP2,TNTC,80\nP3,>300,80\nP4,<5,80\n",
            "0110",
        ),
        ("pool;count\nP1;4\nP2;1.234.567\nP3;1'200\nP4;0\n", "0110"),
    ];
    check(&counts, &pools(), &cases);
    let marked = "pool;count\nP1;4\nP2;1.110\nP3;70\nP4;0\n";
    says(
        samples(&counts, &pools(), marked),
        &["thousands", "--decimal"],
    );
    for (mark, expected) in [(Decimal::Point, "0010"), (Decimal::Comma, "0110")] {
        check(
            &counts.clone().decimal(Some(mark)),
            &pools(),
            &[(marked, expected)],
        );
    }
    says(
        samples(&counts, &pools(), "0,1,1,0\n"),
        &["0 or 1", "leave out --positive-above"],
    );
    let ct = "pool,Ct (FAM),Status,Tm\nP1,Undetermined,0,80\nP2,23,0,80\nP3,25,0,80\nP4,40,0,80\n";
    check(&cycles(), &pools(), &[(ct, "0110")]);
    says(
        samples(&counts, &pools(), ct),
        &["cycle numbers", "--positive-below"],
    );
}

#[test]
fn workbooks_are_searched_and_their_faults_named_by_cell() {
    let book = |formula: Option<&str>| {
        let mut book = rust_xlsxwriter::Workbook::new();
        for (name, heading) in [("Sample Setup", "Quantity"), ("Results", "CT")] {
            let sheet = book.add_worksheet().set_name(name).unwrap();
            sheet.write_row(0, 0, ["Well Position", heading]).unwrap();
            sheet.write_column(1, 0, ["A1", "A2", "B1", "B2"]).unwrap();
            let numbers = if heading == "CT" {
                [0, 24, 31, 0]
            } else {
                [5; 4]
            };
            sheet.write_column(1, 1, numbers).unwrap();
            if let Some(result) = formula {
                let formula = rust_xlsxwriter::Formula::new("=X1").set_result(result);
                sheet.write_formula(2, 1, formula).unwrap();
            }
        }
        samples(&cycles(), &wells(), book.save_to_buffer().unwrap())
    };
    assert_eq!(book(None), "0110");
    says(
        book(Some("")),
        &["formula without a stored value in cell B3"],
    );
    assert_eq!(book(Some("#N/A")), "0?10");
    says(book(Some("#REF!")), &["#REF! in cell B3"]);
}

#[test]
fn one_archive_holds_the_matrix_and_the_outcomes() {
    let member = |name: &str, shape, data: &[u8]| (name.into(), crate::npy("|u1", shape, data));
    let members = [
        member("M.npy", "2, 3", &[1, 0, 1, 0, 1, 1]),
        member("y.npy", "2,", &[0, 1]),
    ];
    let folder = Folder::new();
    folder.write("run.npz", crate::exercise::zip(&members).unwrap());
    let verdict = folder.run("decode run.npz run.npz --json").exits(0).json();
    assert_eq!(verdict["defectives"], serde_json::json!([1]));
}

#[test]
fn explain_gives_the_whole_reading() {
    let folder = Folder::new();
    folder.write(
        "m",
        "Plan\nsample,A1,A2,B1,B2\nann,1,0,0,1\nbob,0,1,1,0\ncy,1,1,0,0\n",
    );
    folder.write("y", QUANTSTUDIO);
    let run = folder.run("decode m y --positive-below 38 --target N1 --explain");
    says(&run.stdout, &["1 positive, 1 negative, 2 missing"]);
    says(
        &run.stderr,
        &[
            "m: header: line 2",
            "m: orientation: items-by-tests",
            "y: positive: below 38",
            "y: header: line 15",
            "y: tests: column 2, by name",
            "y: results: column \"CT\"",
            "the other targets: \"RNase P\"",
            "line 20, which the file marks as omitted",
            "no test of the matrix: \"B3\"",
            "skipped lines 1 to 2, 4 to 7, 9 to 12, 14, 26",
        ],
    );
}

#[test]
fn a_cancelled_read_ends() {
    let progress = Progress::new();
    progress.cancel();
    let reader = OutcomeReader::new().progress(&progress);
    for file in [b"0\n1\n1\n0\n".to_vec(), fixture("outcomes/words.xlsx")] {
        says(samples(&reader, &pools(), file), &["interrupted"]);
    }
}
