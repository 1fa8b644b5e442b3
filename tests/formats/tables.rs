//! Tables of names, priors, items and true defectives, and how they refer to items.

use poolsift::{Design, Matrix, Planner, read_items, read_names, read_priors, read_truth};

use crate::common::Folder;
use crate::{read, savings, says};

fn with_file<T>(file: impl AsRef<[u8]>, read: impl Fn(&std::path::Path) -> T) -> T {
    let folder = Folder::new();
    folder.write("t", file);
    read(&folder.path("t"))
}

fn names(file: impl AsRef<[u8]>) -> String {
    let names = with_file(file, |path| read_names(path));
    names.map_or_else(|error| error.to_string(), |it| it.0.join("|"))
}

fn samples() -> Matrix {
    read("pool,S01,S02,Jo Doe,S04\nP1,1,1,0,0\nP2,0,1,1,0\nP3,0,0,1,1\n")
}

#[test]
fn names_are_found_below_titles_and_above_totals() {
    for text in [
        "Peptide\nK1\nK2\nK3\n",
        "Week 12\n\nSample\nK1\nK2\nK3\n",
        "Samples\nName\nK1\nK2\nK3\nTotal: 3\n",
        "clone_id,clone_sequence\nK1,ACGT\nK2,AAGT\nK3,#N/A\n",
        "Name;week 12\n\nWard;Sample ID\neast;K1\nwest;K2\n;\neast;K3\nTotal;3\n",
        "ID,Type\nK1,Sample\nK2,Control\nK3,Sample\n\nExported by the LIMS\n",
        "Sample ID,Sample Name\n,K1\n,K2\nSample ID,Sample Name\n,K3\n",
        "[Header],\nExperiment Name,x\n,\n[Data],\nSample_ID,index\nK1,AC\nK2,GT\nK3,TT\n[Cloud],\nv,1\n",
        "Mouse.ID note year\nK1 \"a b\" 2001\nK2 c 2002\nK3 d 2003\n",
        "\"id\" \"year\"\n\"1\" \"K1\" 2001\n\"2\" \"K2\" 2002\n\"3\" \"K3\" 2003\n",
    ] {
        assert_eq!(names(text), "K1|K2|K3", "{text}");
    }
    for file in savings("ward\tsample\neast\t0030\nwest\tSüd 2\n") {
        assert_eq!(names(file), "0030|Süd 2");
    }
    assert_eq!(names("Sample A\nSample B\n"), "Sample A|Sample B");
}

#[test]
fn a_line_that_may_be_no_name_is_refused() {
    for (text, parts) in [
        (
            "Antigen\nAAK\nCCK\nDDK\nEEK\n",
            ["line 1", "may be a heading"],
        ),
        ("Week 12\n\nK1\nK2\nK3\n", ["line 1", "may be a heading"]),
        (
            "K1\nK2\nK3\n\nchecked by Jo\n",
            ["line 5", "may be a footer"],
        ),
        (
            "Lab No\nK1\nK2\nK3\nK4\nK5\nK6\nEnd of report\n",
            ["line 8", "may be a footer"],
        ),
        (
            "Lab No\nK1\nK2\nNTC\nK3\nK4\n",
            ["line 1", "may be a heading"],
        ),
        ("name,ward\nDoe, Jo,east\n", ["line 2", "expected 2 cells"]),
        (
            "sample,a\nK1,1\n\nsample,b\nK2,1\n",
            ["line 4", "second table"],
        ),
        ("sample,a\nK1,1\n#REF!,1\n", ["line 3", "#REF!"]),
    ] {
        says(names(text), &parts);
    }
}

#[test]
fn priors_are_found_among_other_columns() {
    let priors = |text| with_file(text, |path| read_priors(path, &samples(), 0));
    for text in [
        "S02,0.05\nS04,20%\n",
        "s2 0.05\ns4 0.2\n",
        "Risks\nwho;how likely\nS02;0,05\nS04;0,2\n",
        "Ward,Prior (%),Sample\neast,5,S02\n,,\nwest,20,S04\nTotal,25,\n",
        ",who,prior\n0,S02,0.05\n1,S04,0.2\n",
        "item\tage\tprobability\n0x1\t0.5\t5e-2\n3.0\t0.7\t0.2\n",
    ] {
        assert_eq!(priors(text).unwrap(), [(1, 0.05), (3, 0.2)], "{text}");
    }
    for (text, cause) in [
        ("sample,a,b\nS02,0.1,0.2\n", "`prior`"),
        ("sample,prior\nS02,0,05\n", "expected 2 cells"),
        ("sample,prior\nS09,0.1\n", "\"S09\""),
    ] {
        says(priors(text).unwrap_err(), &["line 2", cause]);
    }
}

#[test]
fn items_and_truth_may_be_tables() {
    let items = with_file("Hits\nward,sample\nx,jo doe\ny,S1\n", |it| {
        read_items(it, &samples(), 0)
    });
    assert_eq!(items.unwrap().0, [2, 0]);
    let truth = |text| with_file(text, |path| read_truth(path, &samples(), 0));
    for text in [
        "\n0,2\n\n3\n",
        "defectives\n\nS01, Jo Doe\n\nS04\n",
        "sample,defectives\na,\nb,0 2\n\nc,\nd,3\n",
    ] {
        assert_eq!(
            truth(text).unwrap().0,
            [vec![], vec![0, 2], vec![], vec![3]],
            "{text}"
        );
    }
    says(
        truth("sample,item\na,0\na,2\n").unwrap_err(),
        &["line 3", "a row already"],
    );
}

#[test]
fn every_option_takes_the_same_spellings() {
    let folder = Folder::new();
    folder.write(
        "m",
        "pool,S01,S02,Jo Doe,S04\nP1,1,1,0,0\nP2,0,1,1,0\nP3,0,0,1,1\n",
    );
    for word in ["S04", "s4", "3", "0x3", "3.0", "3e0", "3^1"] {
        folder.write("items", word);
        for option in [format!("--items {word}"), "--items-from items".into()] {
            assert_eq!(folder.run(&format!("encode m {option}")).stdout, "001\n");
        }
        assert_eq!(
            folder.run(&format!("show m --item {word} --json")).json()["item"],
            3
        );
        let priors = with_file(format!("{word},0.5\n"), |it| read_priors(it, &samples(), 0));
        assert_eq!(priors.unwrap(), [(3, 0.5)]);
        assert_eq!(
            with_file(word, |it| read_truth(it, &samples(), 0))
                .unwrap()
                .0,
            [[3]]
        );
    }
}

#[test]
fn a_word_with_leading_zeros_is_a_name_in_every_option() {
    let folder = Folder::new();
    let matrix = "pool,001,002,003\nP1,1,1,0\nP2,0,1,1\n";
    folder.write("m", matrix);
    assert_eq!(folder.run("encode m --items 001").stdout, "10\n");
    let truth = |text| with_file(text, |it| read_truth(it, &read(matrix), 0).unwrap());
    assert_eq!(truth("001\n002\n").0, [[0], [1]]);
    let (numbers, notes) = truth("1\n2\n");
    assert_eq!(numbers, [[1], [2]]);
    says(&notes[0], &["\"1\" is also the name of item 0"]);
}

#[test]
fn the_last_of_2_to_the_64_items_has_a_prior() {
    let plan = Planner::wide(1 << 64, 2).plan(Design::Tree).unwrap();
    let priors = with_file("2^64,0.5\n", |it| {
        read_priors(it, &plan.matrix(1).unwrap(), 1)
    });
    assert_eq!(priors.unwrap(), [(u64::MAX, 0.5)]);
}
