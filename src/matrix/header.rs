//! The header of a `.gtm` file, and the layout of the other sections. See `docs/file-format.md`.

use std::ops::Range;

use crate::base::error::{Error, Result};
use crate::base::limits::{MAX_ITEMS, check_shape};
use crate::matrix::design::{Construction, Design, Recipe, Rule, Tree};

/// As in PNG: a high byte, and line ends that a transfer in text mode would change.
pub(crate) const MAGIC: [u8; 8] = *b"\x89GTM\r\n\x1a\n";
pub(super) const VERSION: u32 = 1;
pub(super) const HEADER_BYTES: usize = 128;
/// The unit of checksums and of writing. Blocks that start on a multiple of 2 MiB let Linux cache
/// the file in huge pages, which a decode maps 512 times faster than small ones.
pub(super) const BLOCK_BYTES: u64 = 2 << 20;
const PAGE_BYTES: u64 = 4096;
const SEED_ONLY: u32 = 1;

/// A design's code is its position in this list, counted from 1. Only append to it.
const DESIGN_CODES: [Design; 10] = [
    Design::SemiDisjunct,
    Design::Disjunct,
    Design::Separable,
    Design::Rrsd,
    Design::Bernoulli,
    Design::ConstantWeight,
    Design::Tree,
    Design::Binary,
    Design::ReedSolomon,
    Design::Balanced,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub items: u64,
    pub tests: usize,
    pub max_defectives: Option<u64>,
    pub recipe: Option<Recipe>,
    /// Set instead of `recipe` for a built design.
    pub construction: Option<Construction>,
    /// `None` in a seed-only file.
    pub layout: Option<Sections>,
}

/// The parts of a stored file, in order: header, zeros, body, item names, test names, checksums.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Sections {
    pub data_offset: u64,
    pub chunk_stride: u64,
    pub body_end: u64,
    pub item_names_end: u64,
    /// This is also the end of the data that the block checksums cover.
    pub test_names_end: u64,
}

impl Sections {
    /// The layout that the writer chooses, or `None` if no file could be that large.
    pub fn choose(items: u64, tests: usize, name_bytes: [u64; 2]) -> Option<Self> {
        if items > MAX_ITEMS {
            return None;
        }
        // With chunks aligned to pages, a read from disk fetches only one chunk and nothing of its
        // neighbours.
        let large = items >= PAGE_BYTES && items.saturating_mul(tests as u64 / 8) >= 1 << 20;
        let unit = if large { PAGE_BYTES } else { 64 };
        let data_offset = (HEADER_BYTES as u64).next_multiple_of(unit);
        // With an odd number of pages per chunk, an item's bytes fall into different sets of the L2
        // cache.
        let odd = if large && items >= 1 << 20 { unit } else { 0 };
        let stride = items.checked_next_multiple_of(unit)? | odd;
        Self::new(tests, data_offset, stride, name_bytes)
    }

    fn new(
        tests: usize,
        data_offset: u64,
        chunk_stride: u64,
        name_bytes: [u64; 2],
    ) -> Option<Self> {
        let body_end = chunk_stride
            .checked_mul(tests.div_ceil(8) as u64)?
            .checked_add(data_offset)?;
        let item_names_end = body_end.checked_add(name_bytes[0])?;
        let test_names_end = item_names_end.checked_add(name_bytes[1])?;
        (test_names_end < 1 << 62).then_some(Self {
            data_offset,
            chunk_stride,
            body_end,
            item_names_end,
            test_names_end,
        })
    }

    pub fn chunk_start(&self, chunk: usize) -> u64 {
        self.data_offset + chunk as u64 * self.chunk_stride
    }

    pub fn item_names(&self) -> Range<u64> {
        self.body_end..self.item_names_end
    }

    pub fn test_names(&self) -> Range<u64> {
        self.item_names_end..self.test_names_end
    }

    pub fn blocks(&self) -> u64 {
        self.test_names_end.div_ceil(BLOCK_BYTES)
    }

    pub fn block(&self, block: u64) -> Range<u64> {
        block * BLOCK_BYTES..self.test_names_end.min((block + 1) * BLOCK_BYTES)
    }

    /// The size of the file: the blocks, a checksum for each, and a checksum of those checksums.
    pub fn file_bytes(&self) -> u64 {
        self.test_names_end + 4 * self.blocks() + 4
    }
}

/// The size of the stored `.gtm` file of a matrix without names; `u64::MAX` if no file could be
/// that large.
pub(crate) fn stored_file_bytes(items: u64, tests: usize) -> u64 {
    Sections::choose(items, tests, [0, 0]).map_or(u64::MAX, |layout| layout.file_bytes())
}

impl Header {
    pub fn file_bytes(&self) -> u64 {
        self.layout
            .map_or(HEADER_BYTES as u64, |layout| layout.file_bytes())
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let code = |design: Design| {
            let index = DESIGN_CODES.iter().position(|&known| known == design);
            index.map_or(0, |index| index as u64 + 1)
        };
        let parameter = |recipe: Recipe| match recipe.rule {
            Rule::Independent { threshold } => u64::from(threshold),
            Rule::Blocks { count } => count as u64,
            Rule::Rows { size } => size,
            Rule::Tree(tree) => tree.parameter(),
        };
        let [code, parameter, seed] = match (self.recipe, self.construction) {
            (Some(recipe), _) => [code(recipe.design), parameter(recipe), recipe.seed],
            (_, Some(built)) => [code(built.design), built.parameter as u64, built.seed],
            (None, None) => [0; 3],
        };
        let layout = self.layout.map_or([0; 4], |l| {
            let names = [l.item_names(), l.test_names()].map(|range| range.end - range.start);
            [l.data_offset, l.chunk_stride, names[0], names[1]]
        });

        let mut bytes = MAGIC.to_vec();
        bytes.extend(VERSION.to_le_bytes());
        bytes.extend(if self.layout.is_none() { SEED_ONLY } else { 0 }.to_le_bytes());
        let fields = [
            // 2^64 items are written as 0.
            self.recipe
                .map_or(self.items, |recipe| recipe.last_item().wrapping_add(1)),
            self.tests as u64,
            self.max_defectives.unwrap_or(0),
            code,
            parameter,
            seed,
        ];
        bytes.extend(fields.into_iter().chain(layout).flat_map(u64::to_le_bytes));
        bytes.resize(HEADER_BYTES - 4, 0);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Reads the first [`HEADER_BYTES`] of a file, or as many as it has.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let start = &bytes[..bytes.len().min(MAGIC.len())];
        if !MAGIC.starts_with(start) {
            let (expected, found) = (MAGIC.escape_ascii(), start.escape_ascii());
            return Err(Error::format(format!(
                "not a .gtm file: expected \"{expected}\", found \"{found}\""
            ))
            .at("byte 0")
            .with_fix("check the path; a matrix in another format must not be named .gtm"));
        }
        if bytes.len() < HEADER_BYTES {
            return Err(wrong_length(HEADER_BYTES as u64, bytes.len() as u64).at("header"));
        }
        let word = |at: usize| u32::from_le_bytes(bytes[at..].as_chunks().0[0]);
        let (stored, computed) = (
            word(HEADER_BYTES - 4),
            crc32fast::hash(&bytes[..HEADER_BYTES - 4]),
        );
        if word(8) > VERSION {
            let or_damaged = if stored == computed {
                ""
            } else {
                "; if that fails, the header is damaged"
            };
            return Err(Error::format(format!(
                "format version {} is newer than version {VERSION}, the last that this poolsift reads",
                word(8)
            ))
            .at("byte 8")
            .with_fix(format!("upgrade poolsift{or_damaged}")));
        }
        if stored != computed {
            return Err(wrong_checksum(stored, computed).at("header"));
        }
        let field = |index: usize| u64::from_le_bytes(bytes[16..].as_chunks().0[index]);
        let reserved = bytes[96..HEADER_BYTES - 4].iter().any(|&byte| byte != 0);
        if word(8) != VERSION || word(12) > SEED_ONLY || reserved {
            return Err(
                damaged("the version, the flags or the reserved bytes are not valid").at("header"),
            );
        }
        Self::from_fields(word(12) == SEED_ONLY, std::array::from_fn(field))
            .map_err(|error| error.at("header"))
    }

    /// Validates the fields. A correct checksum does not prove that the writer followed the format.
    fn from_fields(seed_only: bool, fields: [u64; 10]) -> Result<Self> {
        let [
            items,
            tests,
            d,
            code,
            parameter,
            seed,
            data_offset,
            stride,
            item_names,
            test_names,
        ] = fields;
        let design = (1..).zip(DESIGN_CODES).find(|&(known, _)| known == code);
        let design = design.map(|(_, design)| design);
        // Only a seed-only `tree` may exceed the limit on items, and its recipe checks its own
        // limit.
        let is_tree = design == Some(Design::Tree);
        check_shape(if is_tree && seed_only { 1 } else { items }, tests)?;
        let (last_item, tests) = (items.wrapping_sub(1), tests as usize);
        let items = last_item.saturating_add(1);

        // A parameter too large for its type becomes 0, which no design takes.
        let (recipe, construction) = match design {
            None if code == 0 => (None, None),
            None => {
                let problem = format!("design {code} is newer than this poolsift");
                return Err(Error::format(problem).with_fix("upgrade poolsift"));
            }
            Some(design) if design.is_built() => {
                let construction = Construction {
                    design,
                    items,
                    tests,
                    parameter: parameter.try_into().unwrap_or(0),
                    seed,
                };
                construction.check()?;
                (None, Some(construction))
            }
            Some(design) => {
                let rule = match design {
                    Design::ConstantWeight => Rule::Blocks {
                        count: parameter.try_into().unwrap_or(0),
                    },
                    Design::Rrsd => Rule::Rows { size: parameter },
                    Design::Tree => Rule::Tree(Tree::from_parameter(last_item, parameter)),
                    _ => Rule::Independent {
                        threshold: parameter.try_into().unwrap_or(0),
                    },
                };
                let recipe = Recipe {
                    design,
                    rule,
                    items,
                    tests,
                    seed,
                };
                recipe.check()?;
                (Some(recipe), None)
            }
        };

        let layout = if seed_only {
            if recipe.is_none() || fields[6..] != [0; 4] {
                return Err(damaged(
                    "a seed-only file must have a design that is drawn from a seed, and no body or names",
                ));
            }
            None
        } else {
            let fits_offsets = |bytes: u64, count: u64| bytes == 0 || bytes >= 8 * count;
            let is_valid = (HEADER_BYTES as u64..=BLOCK_BYTES).contains(&data_offset)
                && stride >= items
                && (data_offset | stride) % 64 == 0
                && fits_offsets(item_names, items)
                && fits_offsets(test_names, tests as u64);
            let layout = Sections::new(tests, data_offset, stride, [item_names, test_names]);
            Some(layout.filter(|_| is_valid).ok_or_else(|| {
                damaged(format!(
                    "data offset {data_offset}, chunk stride {stride} and names of {item_names} and \
                     {test_names} bytes do not suit {items} items and {tests} tests"
                ))
            })?)
        };
        Ok(Self {
            items,
            tests,
            max_defectives: (d != 0).then_some(d),
            recipe,
            construction,
            layout,
        })
    }
}

pub(super) fn damaged(problem: impl std::fmt::Display) -> Error {
    Error::damaged(problem).with_fix("copy or generate the file again")
}

pub(super) fn wrong_checksum(stored: u32, computed: u32) -> Error {
    damaged(format!(
        "damaged: expected checksum {stored:08x}, found {computed:08x}"
    ))
}

pub(super) fn wrong_length(expected: u64, found: u64) -> Error {
    let what = if found < expected {
        "is cut short"
    } else {
        "goes on past its end"
    };
    damaged(format!(
        "the file {what}: expected {expected} bytes, found {found}"
    ))
}
