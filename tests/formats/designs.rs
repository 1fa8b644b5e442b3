//! Matrices as labs, robots and pooling tools write them.

use poolsift::{Layout, MatrixReader, SamplesIn};

use crate::{gzip, names, npy, read, read_with, refused, rows, says};

const DESIGN: &str = "10110 01101 11001";

#[test]
fn one_design_in_every_style() {
    for text in [
        "pool,S1,S2,S3,S4,S5\nP1,x,,x,x,\nP2,,x,x,,x\nP3,x,x,,,x\n",
        "pool,S1,S2,S3,S4,S5\nP1,1,,1,1,\nP2,,1,1,,1\nP3,1,1,,,1\n",
        "pool,S1,S2,S3,S4,S5\nP1,20,0,20,20,0\nP2,0,20,20,0,20\nP3,20,20,0,0,20\n",
        "pool,S1,S2,S3,S4,S5\nP1,Y,N,Y,Y,N\nP2,N,Y,Y,N,Y\nP3,Y,Y,N,N,Y\n",
        "pool,samples\nP1,S1 S3 S4\nP2,S2 S3 S5\nP3,S1 S2 S5\n",
        "pool,size,samples\nP1,3,S1,S3,S4\nP2,3,S2,S3,S5\nP3,3,S1,S2,S5\n",
        "pool,sample\nP1,S1\n,S3\n,S4\nP2,S2\n,S3\n,S5\nP3,S1\n,S2\n,S5\n",
        "sample,pool,pool\nS1,P1,P3\nS2,P2,P3\nS3,P1,P2\nS4,P1,\nS5,P2,P3\n",
        "Peptide\tAddress\nS1\t[P1, P3]\nS2\t[P2, P3]\nS3\t[P1, P2]\nS4\t[P1]\nS5\t[P2, P3]\n",
        "pool,samples\nP1,\"S1\nS3\nS4\"\nP2,\"S2\nS3\nS5\"\nP3,\"S1\nS2\nS5\"\n",
        "pool,sample,excluded\nP1,S1,0\nP1,S2,1\nP1,S3,0\nP1,S4,0\nP2,S2,0\nP2,S3,0\nP2,S5,0\nP3,S1,0\nP3,S2,0\nP3,S5,0\n",
        "P1: S1, S3-S4\nP2: S2-S3, S5\nP3: S1-S2, S5\n",
        "Source Well,Destination Well,Transfer Volume\nS1,P1,5\nS1,P3,5\nS2,P2,5\nS2,P3,5\nS3,P1,5\nS3,P2,5\nS4,P1,5\nS5,P2,5\nS5,P3,5\n",
        "Sample ID,Well,Destination Well\nS1,A1,P1\nS1,A1,P3\nS2,A2,P2\nS2,A2,P3\nS3,A3,P1\nS3,A3,P2\nS4,A4,P1\nS5,A5,P2\nS5,A5,P3\n",
        "pool,sample,in_pool\nP1,S1,1\nP1,S2,0\nP1,S3,1\nP1,S4,1\nP2,S2,1\nP2,S3,1\nP2,S4,0\nP2,S5,1\nP3,S1,1\nP3,S2,1\nP3,S5,1\n",
    ] {
        let matrix = read(text);
        assert_eq!(rows(&matrix), DESIGN, "{text}");
        assert_eq!(
            names(&matrix).concat().join(" "),
            "P1 P2 P3 S1 S2 S3 S4 S5",
            "{text}"
        );
    }
}

#[test]
fn labels_keep_their_meaning() {
    for (text, expected) in [
        (
            "pool,sample_id\nP1,1\nP1,3\nP1,4\nP2,2\nP2,3\nP2,5\nP3,1\nP3,2\nP3,5\n",
            "P1 P2 P3 1 2 3 4 5",
        ),
        (
            "Individual,Pools\nS1,AC\nS2,BC\nS3,AB\nS4,A\nS5,BC\n",
            "A B C S1 S2 S3 S4 S5",
        ),
        (
            "plate,sample,pool\n1,A1,P1\n1,A3,P1\n2,A1,P1\n1,A2,P2\n1,A3,P2\n2,A2,P2\n1,A1,P3\n1,A2,P3\n2,A2,P3\n",
            "P1 P2 P3 1/A1 1/A2 1/A3 2/A1 2/A2",
        ),
    ] {
        let matrix = read(text);
        assert_eq!(rows(&matrix), DESIGN, "{text}");
        assert_eq!(names(&matrix).concat().join(" "), expected);
    }
    let grid = read("sample,row,column\nS1,1,1\nS2,1,2\nS3,2,1\nS4,2,2\n");
    assert_eq!(rows(&grid), "1100 0011 1010 0101");
    assert_eq!(names(&grid)[0], ["row 1", "row 2", "column 1", "column 2"]);
}

#[test]
fn lists_in_columns_or_with_padding() {
    let columns = "Mix1,Mix2,Mix3\nS1,S2,S1\nS3,S3,S2\nS4,S5,S5\n";
    refused(columns, &["--lists-in rows or --lists-in columns"]);
    let reader = MatrixReader::new().lists_in(Some(SamplesIn::Columns));
    assert_eq!(rows(&read_with(reader, columns).0), DESIGN);
    assert_eq!(rows(&read(columns.replace("Mix", "Pool "))), DESIGN);
    let lists = || MatrixReader::new().layout(Some(Layout::TestLists));
    let padded = read_with(lists(), "1,3,4,5\n2,3,0,0\n1,2,5,0\n").0;
    assert_eq!(rows(&padded), "10111 01100 11001");
    let packed = "pool\tresult\tsamples\n0\t-\t0,2,3\n1\t+\t1,2,4\n2\t-\t0,1,4\n";
    assert_eq!(rows(&read_with(lists(), packed).0), DESIGN);
}

#[test]
fn what_is_no_item_never_becomes_one() {
    let table = "pool,S1,S2,S3,Result\nP1,1,0,1,1\nP2,0,1,1,0\n";
    let (matrix, notes) = read_with(MatrixReader::new(), table);
    assert_eq!(rows(&matrix), "101 011");
    says(notes, &["ignored", "\"Result\""]);
    refused(
        "pool,sample\nP1,S1\nP1,S2\nP2,s1\nP2,S3\n",
        &["\"S1\" and \"s1\"", "case"],
    );
    refused("pool,sample\nP1,S1\nP1,#N/A\nP2,S2\n", &["line 3", "#N/A"]);
}

#[test]
fn numbers_as_programs_write_them() {
    let entries = "1 1 1\n1 3 1\n1 4 1\n2 2 1\n2 3 1\n2 5 1\n3 1 1\n3 2 1\n3 5 1\n";
    let fortran = entries.replace(" 1\n", " 1.0D+00\n");
    for text in [
        entries.into(),
        format!("3 5 9\n{entries}"),
        format!("%%MatrixMarket matrix coordinate real general\n3 5 9\n{fortran}"),
    ] {
        assert_eq!(rows(&read(&text)), DESIGN, "{text}");
    }
    let commented = npy("|u1", "1, # one test\n 2", &[1, 0]);
    assert_eq!(rows(&read(commented)), "10");
}

#[test]
fn a_matrix_may_compress_a_thousandfold() {
    let file = gzip(&npy("|u1", "8, 3000000", &vec![0; 24_000_000]));
    assert!(file.len() * 800 < 24_000_000);
    assert_eq!(read(file).items(), 3_000_000);
}

#[test]
fn a_rack_under_any_heading_keeps_its_wells_apart() {
    let lines = "R1,A1,B1\nR1,A2,B2\nR1,A3,B1\nR2,A1,B2\nR2,A2,B1\nR2,A2,B2\n";
    for header in [
        "Source Barcode,Source Well,Destination Well",
        "Source Deck,Source Well,Destination Well",
        "Source Labware,Source Position,Target Position",
    ] {
        let matrix = read(format!("{header}\n{lines}"));
        assert_eq!(rows(&matrix), "10101 01011", "{header}");
        assert_eq!(names(&matrix)[1].join(" "), "R1/A1 R1/A2 R1/A3 R2/A1 R2/A2");
    }
}

#[test]
fn records_are_never_taken_for_lists() {
    let line = |at| format!("P{},S{at},{}\n", at % 3, at % 2);
    refused(
        format!("Var1,Var2,value\n{}", String::from_iter((0..9).map(line))),
        &["--test-column"],
    );
    let line = |at| format!("R1,A{at},R2,B{}\n", at % 3);
    refused(
        format!(
            "von,hier,nach,dort\n{}",
            String::from_iter((1..9).map(line))
        ),
        &["--test-column"],
    );
}

#[test]
fn only_a_footer_may_follow_a_picklist() {
    let picklist =
        "Plate,Type,Source Well,Destination Well,Volume\np,t,A1,B1,5\np,t,A2,B2,5\np,t,A3,B1,5\n";
    let report = format!("{picklist}\nInstrument Name,E1\n");
    assert_eq!(rows(&read(&report)), "101 010");
    refused(report + "p,t,A3,B2,5\n", &["line 6", "another section"]);
}

#[test]
fn barcodes_in_lists_keep_their_zeros() {
    let matrix = read("P1,004105,004112\nP2,004112,004133\n");
    assert_eq!(names(&matrix)[1], ["004105", "004112", "004133"]);
}
