//! Measuring what deflate data (RFC 1951) would unpack to, without unpacking it.
//!
//! In a bomb, two bits stand for a copy of 258 bytes. Adding up the lengths of the copies is many
//! times faster than making them, as a decompression library must.

use std::sync::LazyLock;

/// The longest code, in bits.
const MAX_BITS: usize = 15;
const END_OF_BLOCK: usize = 256;
/// The order in which a block's header gives the lengths of its own code.
const HEADER_ORDER: [usize; 19] = [
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15,
];

/// The codes for lengths and for distances, in a block that has none of its own.
static FIXED: LazyLock<[Code; 2]> = LazyLock::new(|| {
    let lengths = [&[8; 144][..], &[9; 112], &[7; 24], &[8; 8]].concat();
    [Code::new(&lengths), Code::new(&[5; 30])]
});

/// A canonical Huffman code.
struct Code {
    /// How many symbols have a code of each length.
    counts: [usize; MAX_BITS + 1],
    /// The symbols in the order of their codes.
    symbols: Vec<usize>,
}

impl Code {
    fn new(lengths: &[usize]) -> Self {
        let mut symbols = Vec::from_iter((0..lengths.len()).filter(|&it| lengths[it] > 0));
        symbols.sort_by_key(|&it| lengths[it]);
        let mut counts = [0; MAX_BITS + 1];
        symbols.iter().for_each(|&it| counts[lengths[it]] += 1);
        Self { counts, symbols }
    }
}

/// A cursor over deflate data. Its methods give `None` if the data is cut short or damaged.
pub struct Meter<'a> {
    bytes: &'a [u8],
    bits_read: usize,
    /// The bytes that the data so far would unpack to.
    pub unpacked: u64,
}

impl<'a> Meter<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            bits_read: 0,
            unpacked: 0,
        }
    }

    /// The bytes that have not been read.
    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.bits_read.div_ceil(8)..]
    }

    /// Measures the next block, and returns whether it is the last.
    pub fn block(&mut self) -> Option<bool> {
        let is_last = self.bit()? == 1;
        match self.bits(2)? {
            0 => self.stored()?,
            1 => self.coded(&FIXED)?,
            2 => self.codes().and_then(|codes| self.coded(&codes))?,
            _ => return None,
        }
        Some(is_last)
    }

    fn stored(&mut self) -> Option<()> {
        self.bits_read = self.bits_read.next_multiple_of(8);
        let (length, complement) = (self.bits(16)?, self.bits(16)?);
        (length ^ complement == 0xffff && length <= self.rest().len()).then(|| {
            self.bits_read += 8 * length;
            self.unpacked += length as u64;
        })
    }

    fn coded(&mut self, [lengths, distances]: &[Code; 2]) -> Option<()> {
        loop {
            let symbol = self.symbol(lengths)?;
            let length = match symbol.checked_sub(END_OF_BLOCK + 1) {
                None if symbol == END_OF_BLOCK => return Some(()),
                None => 1,
                Some(class @ 0..8) => 3 + class,
                Some(class @ 8..28) => {
                    let extra = class / 4 - 1;
                    3 + ((4 + class % 4) << extra) + self.bits(extra)?
                }
                Some(28) => 258,
                Some(_) => return None,
            };
            if symbol > END_OF_BLOCK {
                let class = self.symbol(distances)?;
                self.bits((class / 2).saturating_sub(1))?;
            }
            self.unpacked += length as u64;
        }
    }

    /// Reads a block's codes for lengths and for distances.
    fn codes(&mut self) -> Option<[Code; 2]> {
        let (first, second) = (257 + self.bits(5)?, 1 + self.bits(5)?);
        let mut header = [0; HEADER_ORDER.len()];
        for &symbol in &HEADER_ORDER[..4 + self.bits(4)?] {
            header[symbol] = self.bits(3)?;
        }
        let (header, mut lengths) = (Code::new(&header), Vec::with_capacity(first + second));
        while lengths.len() < first + second {
            let (length, times) = match self.symbol(&header)? {
                16 => (*lengths.last()?, 3 + self.bits(2)?),
                17 => (0, 3 + self.bits(3)?),
                18 => (0, 11 + self.bits(7)?),
                length => (length, 1),
            };
            lengths.resize(lengths.len() + times, length);
        }
        Some([Code::new(&lengths[..first]), Code::new(&lengths[first..])])
    }

    #[inline]
    fn symbol(&mut self, code: &Code) -> Option<usize> {
        // `rank` is the place of the bits so far among the codes of that length.
        let (mut rank, mut shorter) = (0, 0);
        for &count in &code.counts[1..] {
            rank = 2 * rank + self.bit()?;
            if rank < count {
                return Some(code.symbols[shorter + rank]);
            }
            (rank, shorter) = (rank - count, shorter + count);
        }
        None
    }

    /// A number of so many bits, the lowest first.
    #[inline]
    fn bits(&mut self, count: usize) -> Option<usize> {
        (0..count).try_fold(0, |number, at| Some(number | self.bit()? << at))
    }

    #[inline]
    fn bit(&mut self) -> Option<usize> {
        let bit = self.bytes.get(self.bits_read / 8)? >> (self.bits_read % 8) & 1;
        self.bits_read += 1;
        Some(bit.into())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::Compression;
    use flate2::write::DeflateEncoder;
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::Meter;

    /// The size, and the bytes left over if the last block was reached.
    fn measure(packed: &[u8]) -> (u64, Option<usize>) {
        let mut meter = Meter::new(packed);
        let has_end = std::iter::from_fn(|| meter.block()).any(|is_last| is_last);
        (meter.unpacked, has_end.then(|| meter.rest().len()))
    }

    #[test]
    fn the_size_is_that_of_the_data_that_was_packed() {
        let rng = &mut Pcg64::seed_from_u64(1);
        for round in 0..200 {
            let (size, letters) = (1 << rng.random_range(0..18), rng.random_range(0..=255));
            let mut data = vec![0_u8];
            // Copies of every length and distance, between new bytes.
            while data.len() < size {
                let start = rng.random_range(0..data.len());
                let length = rng.random_range(0..[3, 300][round % 2]);
                (start..start + length).for_each(|at| data.push(data[at]));
                data.push(rng.random_range(0..=letters));
            }
            let level = Compression::new(rng.random_range(0..10));
            let mut encoder = DeflateEncoder::new(Vec::new(), level);
            encoder.write_all(&data).unwrap();
            let mut packed = [&encoder.finish().unwrap()[..], b"end"].concat();
            assert_eq!(measure(&packed), (data.len() as u64, Some(3)));

            let (part, end) = measure(&packed[..rng.random_range(0..packed.len() - 3)]);
            assert!(part <= data.len() as u64 && end.is_none());
            // Damage may give any size that deflate can reach, but no panic.
            let at = rng.random_range(0..packed.len().min(40));
            packed[at] = rng.random();
            assert!(measure(&packed).0 <= 1032 * packed.len() as u64);
        }
    }
}
