//! What this repository's own binary, benchmarks and fuzzers need beyond the public API.
//! Nothing here is stable: it may change in any release.

pub mod json;
pub mod measure;

pub use crate::Planter;
pub use crate::atomic_file::AtomicFile;
use crate::design::Rule;
pub use crate::error::{Printable, acts_on_terminal, io_error};
pub use crate::formats::internals::*;
pub use crate::plan::internals::*;
pub use crate::simulate::internals::*;
pub use crate::units::{Bytes, Seconds};
pub use crate::workers::spread_pool;
use crate::{Decoder, Error, Matrix, Outcomes, Verdict};

/// See [`crate::display::Count`].
#[allow(non_snake_case)]
pub fn Count(count: u64) -> crate::display::Count<u64> {
    crate::display::Count(count)
}

/// See [`Planter::fresh_seed`].
pub fn fresh_seed() -> u64 {
    Planter::fresh_seed()
}

/// See [`Outcomes::flip`].
pub fn flip(outcomes: &Outcomes, tests: &[u64]) -> Outcomes {
    let mut flipped = outcomes.clone();
    tests.iter().for_each(|&test| flipped.flip(test as usize));
    flipped
}

/// [`Decoder::decode_batch`], handing over all the results that are ready at once.
pub fn decode_runs<L: Send, E: From<Error> + Send>(
    decoder: &Decoder<'_>,
    samples: impl Iterator<Item = (L, Result<Outcomes, Error>)> + Send,
    emit: impl FnMut(Vec<(L, Result<Verdict, Error>)>) -> Result<(), E> + Send,
) -> Result<(), E> {
    decoder.decode_runs(samples, emit)
}

/// What `poolsift info --json` prints.
pub fn info_json(matrix: &Matrix) -> serde_json::Value {
    let rule = matrix.recipe().map(|recipe| recipe.rule);
    let (data_offset, chunk_stride) = matrix.offset_and_stride().unzip();
    let mut info = serde_json::json!({
        "items": matrix.items(),
        "tests": matrix.tests(),
        "d": matrix.max_defectives(),
        "design": matrix.design().map(crate::Design::name),
        "seed": matrix.seed(),
        "seed_only": matrix.is_seed_only(),
        "version": matrix.version(),
        "data_offset": data_offset,
        "chunk_stride": chunk_stride,
        "item_names": matrix.item_name(0).is_some(),
        "test_names": matrix.test_name(0).is_some(),
    });
    match rule {
        Some(Rule::Independent { threshold }) => {
            info["density"] = (f64::from(threshold) / 2_f64.powi(32)).into()
        }
        Some(Rule::Blocks { count }) => info["blocks"] = count.into(),
        Some(Rule::Rows { size }) => info["test_size"] = size.into(),
        Some(Rule::Tree(_)) | None => {}
    }
    info
}
