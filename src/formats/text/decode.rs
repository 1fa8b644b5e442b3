//! Turning text in any encoding into UTF-8.

use std::io::{self, Cursor, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};
use crate::formats::source::{Stream, read_some, read_while};

/// The stream as UTF-8, without a byte-order mark. A mark counts for more than `label`. Text with
/// neither passes unchecked, since only the bytes of names matter.
pub fn to_utf8(mut stream: Stream, label: Option<&str>) -> Result<Stream> {
    let named = label.map(|label| {
        let windows = match label.to_ascii_lowercase().as_str() {
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            _ => label,
        };
        Encoding::for_label_no_replacement(windows.as_bytes()).ok_or_else(|| {
            Error::argument(format!("there is no encoding called \"{label}\""))
                .mend("use a name such as windows-1252, windows-1251, shift_jis, gbk or euc-kr")
        })
    });
    let named = named.transpose()?;
    let mut start = read_while(&mut stream, |start| start.len() < 2 || start == b"\xef\xbb")?;
    let encoding = match (Encoding::for_bom(&start), start.as_slice()) {
        (Some((marked, length)), _) => {
            start.drain(..length);
            marked
        }
        (None, [1..=127, 0, 1..=127, 0, ..]) => UTF_16LE,
        (None, [0, 1..=127, 0, 1..=127, ..]) => UTF_16BE,
        _ => named.unwrap_or(UTF_8),
    };
    let stream = Box::new(Cursor::new(start).chain(stream));
    if encoding == UTF_8 {
        return Ok(stream);
    }
    Ok(Box::new(Transcoder {
        stream,
        decoder: Some(encoding.new_decoder_without_bom_handling()),
        ready: Cursor::default(),
    }))
}

struct Transcoder {
    stream: Stream,
    /// `None` once the stream has ended.
    decoder: Option<Decoder>,
    ready: Cursor<Vec<u8>>,
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.ready.read(buffer)?;
            let Some(decoder) = self
                .decoder
                .as_mut()
                .filter(|_| count == 0 && !buffer.is_empty())
            else {
                return Ok(count);
            };
            let mut raw = [0; 8192];
            let length = read_some(&mut self.stream, &mut raw)?;
            let mut text = vec![0; decoder.max_utf8_buffer_length(length).unwrap_or(0)];
            let (_, _, written, _) = decoder.decode_to_utf8(&raw[..length], &mut text, length == 0);
            text.truncate(written);
            self.ready = Cursor::new(text);
            if length == 0 {
                self.decoder = None;
            }
        }
    }
}
