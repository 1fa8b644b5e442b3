//! Turning text in any encoding into UTF-8.

use std::io::{self, Cursor, Read};
use std::sync::{Arc, OnceLock};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::base::error::Result;
use crate::io::source::{Stream, put_back, read_some, read_while};

/// The guessed code page of a text. It is set once the text turns out not to be UTF-8.
pub type Guess = Arc<OnceLock<&'static Encoding>>;

/// Looks up an encoding by its standard label or its Windows name.
fn named(label: &str) -> Result<&'static Encoding> {
    let standard = match label.to_ascii_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => label,
    };
    let unknown = fault!(argument: "there is no encoding called \"{label}\"";
    "use a name such as windows-1252, windows-1251, shift_jis, gbk or euc-kr");
    Encoding::for_label_no_replacement(standard.as_bytes()).ok_or(unknown)
}

/// Converts the stream to UTF-8 without a byte-order mark. A byte-order mark overrides `label`.
/// With neither, the encoding is guessed from the first bytes that are not ASCII.
pub fn to_utf8(mut stream: Stream, label: Option<&str>, guess: &Guess) -> Result<Stream> {
    let named = label.map(named).transpose()?;
    let mut start = read_while(&mut stream, |start| start.len() < 2 || start == b"\xef\xbb")?;
    let mark = Encoding::for_bom(&start);
    let encoding = match start.as_slice() {
        _ if mark.is_some() => mark.map(|it| it.0),
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => named,
    };
    start.drain(..mark.map_or(0, |it| it.1));
    Ok(Box::new(Transcoder {
        stream: Box::new(Cursor::new(start).chain(stream)),
        guess: encoding.is_none().then(|| guess.clone()),
        decoder: encoding.and_then(decoder),
        ready: Cursor::default(),
    }))
}

fn decoder(encoding: &'static Encoding) -> Option<Decoder> {
    (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling())
}

struct Transcoder {
    stream: Stream,
    /// `Some` as long as all bytes so far have been ASCII.
    guess: Option<Guess>,
    /// `None` while bytes pass unchanged.
    decoder: Option<Decoder>,
    ready: Cursor<Vec<u8>>,
}

impl Transcoder {
    /// Detects the encoding from `bytes`, which are not all ASCII, and puts them back.
    fn settle(&mut self, mut bytes: Vec<u8>, guess: &Guess) -> io::Result<()> {
        if str::from_utf8(&bytes).is_err() {
            (&mut self.stream).take(1 << 16).read_to_end(&mut bytes)?;
        }
        // A character may be cut in two by the end of what has been read, or of the text.
        let is_cut = |error: &std::str::Utf8Error| error.error_len().is_none();
        if str::from_utf8(&bytes).is_err_and(|error| !is_cut(&error) || bytes.len() < 1 << 16) {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(&bytes, false);
            self.decoder = decoder(guess.get_or_init(|| detector.guess(None, Utf8Detection::Deny)));
        }
        put_back(&mut self.stream, bytes);
        Ok(())
    }
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.ready.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let Some(decoder) = &mut self.decoder else {
                let count = self.stream.read(buffer)?;
                let is_ascii = || buffer[..count].iter().fold(0, |all, byte| all | byte) < 128;
                match self.guess.take_if(|_| !is_ascii()) {
                    Some(guess) => self.settle(buffer[..count].to_vec(), &guess)?,
                    None => return Ok(count),
                }
                continue;
            };
            let mut raw = [0; 8192];
            let length = read_some(&mut self.stream, &mut raw)?;
            let mut text = vec![0; decoder.max_utf8_buffer_length(length).unwrap_or(0)];
            let (_, _, written, _) = decoder.decode_to_utf8(&raw[..length], &mut text, length == 0);
            text.truncate(written);
            self.ready = Cursor::new(text);
            self.decoder.take_if(|_| length == 0);
        }
    }
}
