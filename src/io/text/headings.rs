//! Inferring the meaning of a heading or a label from its words.

/// What a row or a column of a matrix stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Test,
    Item,
}

impl Role {
    pub fn other(self) -> Self {
        [Self::Item, Self::Test][self as usize]
    }

    pub fn noun(self) -> &'static str {
        ["test", "item"][self as usize]
    }

    /// The role of a label such as `Pool 3` or `sample_id`.
    pub fn of(label: &[u8]) -> Option<Self> {
        Heading::of(label).role()
    }

    /// The role of a column's heading: `pool_id`, but not `Pool 3`.
    pub fn of_heading(label: &[u8]) -> Option<Self> {
        let heading = Heading::of(label);
        heading.role().filter(|_| !heading.is_numbered)
    }
}

/// What a column is about. If a heading has words for several topics, the last variant wins:
/// `pool size` is a size, and `test result` is a result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    #[default]
    Unknown,
    /// `id` or `name`, of whatever the rows are.
    Label,
    Run,
    Target,
    /// The number says how strongly the word suggests this topic.
    Test(u8),
    Item(u8),
    Replicate,
    Round,
    Row,
    Column,
    Well,
    Plate,
    /// Whether an item is in a test, or a well is to be used.
    Include,
    /// A count or another measurement that grows with the signal.
    Amount,
    Call,
    Status,
    Volume,
    /// Known to be neither a label nor a result.
    Aside,
    Omit,
    Cycle,
}

impl Topic {
    fn of(word: &str) -> Self {
        match word {
            "run" | "batch" | "day" | "week" | "experiment" | "timepoint" | "donor" => Self::Run,
            "target" | "fluor" | "fluorophore" | "dye" | "reporter" | "detector" | "gene"
            | "assay" | "channel" | "filter" | "analyte" | "marker" | "pathogen" | "primer"
            | "antigen" | "virus" => Self::Target,
            "test" | "pool" => Self::Test(2),
            "group" | "address" => Self::Test(1),
            "item" => Self::Item(9),
            "sample" => Self::Item(8),
            "specimen" => Self::Item(7),
            "patient" => Self::Item(6),
            "individual" | "subject" | "person" => Self::Item(5),
            "peptide" | "clone" | "compound" | "member" => Self::Item(4),
            "replicate" | "rep" | "repeat" | "replica" | "duplicate" => Self::Replicate,
            "round" | "layer" | "stage" | "dimension" => Self::Round,
            "row" => Self::Row,
            "column" | "col" => Self::Column,
            "well" => Self::Well,
            "plate" | "rack" | "box" | "tray" | "labware" | "slot" | "deck" => Self::Plate,
            "include" | "included" | "use" | "used" | "present" | "membership" | "valid" => {
                Self::Include
            }
            "count" | "spot" | "spotcount" | "sfu" | "sfc" | "cfu" | "od" | "rfu" | "rlu"
            | "mfi" | "signal" | "read" | "reading" | "copies" | "absorbance" | "intensity"
            | "fluorescence" => Self::Amount,
            "result" | "value" | "outcome" | "call" | "positive" | "readout" | "interpretation"
            | "detected" | "ergebnis" | "resultado" | "résultat" | "resultat" => Self::Call,
            "status" | "qc" | "pass" | "passed" => Self::Status,
            "volume" | "vol" | "ul" | "µl" | "μl" | "nl" | "amount" => Self::Volume,
            "size" | "total" | "sum" | "date" | "time" | "dilution" | "tm" | "melt" | "temp"
            | "temperature" | "color" | "colour" | "standard" | "concentration" | "conc" | "sq"
            | "quantity" | "type" | "task" | "content" | "note" | "comment" | "remark" | "flag"
            | "operator" | "quencher" | "baseline" | "threshold" | "score" | "efficiency"
            | "cycle" | "rn" | "point" | "sequence" | "weight" | "quality" => Self::Aside,
            "omit" | "omitted" | "exclude" | "excluded" | "ignore" | "skip" => Self::Omit,
            "ct" | "cycles" | "cq" | "cp" | "crt" | "cт" => Self::Cycle,
            _ => Self::Unknown,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Heading {
    pub topic: Topic,
    /// Whether all its words are known.
    pub is_exact: bool,
    /// Like `Pool 3` or `pool B`.
    pub is_numbered: bool,
    pub is_plural: bool,
    pub is_mean: bool,
    /// Whether it has a word for a replicate, or for a run.
    pub of_replicate: bool,
    pub of_run: bool,
    /// The side that a well or plate belongs to: a source to the items, a destination to the tests.
    pub owner: Option<Role>,
}

/// Splits a text into lower-case words at punctuation, digits and case changes (`sampleName`).
pub fn words(text: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(&text[..text.len().min(96)]);
    let (mut words, mut last) = (Vec::<String>::new(), ' ');
    for c in text.replace("C(t)", "Ct").chars() {
        let is_hump = last.is_lowercase() && c.is_uppercase();
        let goes_on = last.is_alphanumeric() && c.is_numeric() == last.is_numeric() && !is_hump;
        match words.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(word) if goes_on => word.extend(c.to_lowercase()),
            _ => words.push(c.to_lowercase().collect()),
        }
        last = c;
    }
    words
}

impl Heading {
    pub fn of(text: &[u8]) -> Self {
        let (mut it, words) = (Self::default(), words(text));
        let (mut topics, mut alone, mut is_derived) = (Vec::new(), Topic::Unknown, false);
        let counts_things = words.last().is_some_and(|it| it.ends_with('s'));
        for word in &words {
            it.is_plural |= matches!(&**word, "ids" | "names" | "barcodes" | "tubes");
            match word.as_str() {
                "id" | "name" | "label" | "code" | "barcode" | "tube" => alone = Topic::Label,
                "ids" | "names" | "barcodes" | "tubes" => alone = Topic::Label,
                "position" | "pos" | "location" => alone = Topic::Well,
                "number" | "no" | "nr" | "num" | "index" | "idx" => alone = Topic::Aside,
                "n" if words.len() == 1 => alone = Topic::Aside,
                "numbers" | "list" | "indices" => it.is_plural = true,
                "of" if alone == Topic::Aside => topics.push(Topic::Aside),
                "n" if counts_things => topics.push(Topic::Aside),
                "in" | "is" if words[0] == *word && words.len() > 1 => topics.push(Topic::Include),
                "source" | "src" | "from" => it.owner = Some(Role::Item),
                "destination" | "dest" | "dst" | "to" => it.owner = Some(Role::Test),
                "mean" | "avg" | "average" | "median" => it.is_mean = true,
                "sd" | "std" | "stdev" | "se" | "error" | "conf" | "confidence" | "delta"
                | "δct" => is_derived = true,
                "first" | "second" | "third" => it.is_numbered = true,
                _ if word.len() == 1 || word.starts_with(char::is_numeric) => it.is_numbered = true,
                word => {
                    let stem = word.strip_suffix('s').unwrap_or(word);
                    let bare = ["id", "name", "no"].map(|end| stem.strip_suffix(end).unwrap_or(""));
                    let topic = [word, stem].into_iter().chain(bare).map(Topic::of).max();
                    it.is_plural |= stem != word && topic > Some(Topic::of(word));
                    topics.extend(topic);
                }
            }
        }
        let has = |word: &str| words.iter().any(|own| own == word);
        let has_any = |any: &[&str]| any.iter().any(|word| has(word));
        // `cp/uL` are copies, and `spot ct` is a count.
        let is_amount = has_any(&COPY_WORDS) && (text.contains(&b'/') || has_any(&["per", "conc"]))
            || has("ct") && has_any(&["spot", "cell", "colony", "read"]);
        let is_difference = matches!(&words[..], [first, second, ..] if second == "ct" && ["d", "dd", "δ", "δδ"].contains(&&**first))
            || has_any(&["dct", "ddct", "δδct"]);
        // Rotor-Gene's `Rep. Ct` is the mean of a group of replicates.
        if matches!(&words[..], [first, second] if Topic::of(first) == Topic::Replicate && Topic::of(second) == Topic::Cycle)
        {
            it.is_mean = true;
            topics.retain(|&topic| topic != Topic::Replicate);
        }
        it.topic = match (topics.iter().copied().max(), it.owner) {
            _ if has("cycle") && (has("threshold") || has("quantification")) => Topic::Cycle,
            _ if has("crossing") => Topic::Cycle,
            _ if is_difference => Topic::Aside,
            (Some(Topic::Cycle | Topic::Aside | Topic::Volume), _) if is_amount && !is_derived => {
                Topic::Amount
            }
            _ if is_derived || has("threshold") || has("comment") => Topic::Aside,
            (Some(Topic::Status), _) if has("pass") || has("passed") => Topic::Include,
            (Some(Topic::Item(_) | Topic::Target), _) if alone == Topic::Well => Topic::Well,
            (Some(topic), _) => topic,
            (None, Some(_)) => Topic::Well,
            (None, None) => alone,
        };
        it.owner = it.owner.or(match topics.iter().min() {
            Some(Topic::Item(_)) => Some(Role::Item),
            Some(Topic::Test(_) | Topic::Target) => Some(Role::Test),
            _ => None,
        });
        it.is_exact = !topics.contains(&Topic::Unknown) && !text.contains(&b'=');
        it.of_replicate = topics.contains(&Topic::Replicate);
        it.of_run = has("date")
            || (topics.iter()).any(|t| matches!(t, Topic::Run | Topic::Item(_) | Topic::Plate));
        it
    }

    pub fn role(self) -> Option<Role> {
        match self.topic {
            _ if !self.is_exact => None,
            Topic::Test(_) => Some(Role::Test),
            Topic::Well => self.owner.or(Some(Role::Test)),
            Topic::Item(_) => Some(Role::Item),
            _ => None,
        }
    }

    /// Whether it is a known heading, and nothing else.
    pub fn is_plain(self) -> bool {
        self.is_exact && self.topic != Topic::Unknown && !self.is_numbered
    }

    pub fn is_result(self) -> bool {
        matches!(self.topic, Topic::Cycle | Topic::Call | Topic::Amount)
    }

    /// Returns whether a matrix column with this heading only describes its row, and so is neither
    /// an item nor a test.
    pub fn is_beside(self) -> bool {
        self.topic >= Topic::Plate && self.is_plain()
    }
}

/// Returns whether a heading or title contains the words of `wanted`, as `Ct (FAM)` contains `fam`.
pub fn mentions(text: &[u8], wanted: &str) -> bool {
    let (words, wanted) = (words(text), words(wanted.as_bytes()).concat());
    let spells =
        |start: usize| (start..words.len()).any(|end| words[start..=end].concat() == wanted);
    (0..words.len()).any(spells)
}

/// The words of a heading or a title that say what was measured, or how it was processed. Two
/// columns or plates that differ in these are not two samples.
pub fn quantity(text: &[u8]) -> Vec<String> {
    const PROCESSING: &str = "raw corrected blanked subtracted background normalized normalised ratio mean average area linked";
    let is_run = Heading::of(text).of_run;
    let is_wavelength =
        |word: &str| !is_run && word.parse().is_ok_and(|it: u32| (340..=900).contains(&it));
    let is_measured = |word: &str| {
        matches!(
            Heading::of(word.as_bytes()).topic,
            Topic::Amount | Topic::Volume | Topic::Aside | Topic::Cycle
        )
    };
    let is_incidental =
        |word: &str| ["date", "time", "point", "read", "number", "no", "nr", "n"].contains(&word);
    let says_what = |word: &String| {
        PROCESSING.split(' ').any(|it| it == word)
            || is_wavelength(word)
            || is_measured(word) && !is_incidental(word)
    };
    words(text).into_iter().filter(says_what).collect()
}

const COPY_WORDS: [&str; 3] = ["copies", "cp", "cps"];

/// Whether a heading is that of a number of copies, such as `cp/uL`.
pub fn names_copies(text: &[u8]) -> bool {
    Heading::of(text).topic == Topic::Amount && COPY_WORDS.iter().any(|word| mentions(text, word))
}

/// Whether a text names a dye or a commonly tested gene.
pub fn names_target(text: &[u8]) -> bool {
    let mut known = "fam hex vic rox joe cy5 sybr tamra rdrp orf1ab n1 n2".split(' ');
    known.any(|target| mentions(text, target)) || names_control_target(text)
}

/// Whether a text names a target that shows only that the reaction has worked.
pub fn names_control_target(text: &[u8]) -> bool {
    let mut known = "ic ipc rp rnasep gapdh ms2 control".split(' ');
    known.any(|target| mentions(text, target))
}

/// Whether a label is that of a control well.
pub fn is_control(label: &[u8]) -> bool {
    let known = "ntc nc pc ptc ctrl control blank water dmso pha std standard neg negative pos \
                 positive medium media empty";
    (words(label).iter()).any(|word| known.split(' ').any(|known| known == word))
}

/// Whether a label is that of a row or column of totals: `Sum`, `Total:`, `Total samples (n = 6)`.
#[inline]
pub fn is_total(label: &[u8]) -> bool {
    if label.first().is_some_and(u8::is_ascii_digit) {
        return false;
    }
    let label = label
        .split(|byte| matches!(byte, b':' | b'(' | b'='))
        .next()
        .unwrap_or(label)
        .trim_ascii();
    let totals = [
        "total",
        "totals",
        "sum",
        "subtotal",
        "grand total",
        "total samples",
        "total count",
        "gesamt",
        "summe",
    ];
    totals
        .iter()
        .any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
}
