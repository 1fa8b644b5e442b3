//! The `poolsift` binary, run as a process.
#![cfg(all(feature = "cli", unix))]

mod answers;
mod batches;
mod commands;
#[path = "../common/mod.rs"]
mod common;
mod compare;
mod damage;
mod docs;
mod frozen;
mod interruption;
mod outputs;
mod resume;
mod retests;
mod simulate;
mod streams;
mod structure;
mod tables;
mod tree;

use common::Folder;

/// A folder with `m.gtm`, made with these options.
fn with_matrix(options: &str) -> Folder {
    let folder = Folder::new();
    folder.run(&format!("generate {options} -o m.gtm")).exits(0);
    folder
}
