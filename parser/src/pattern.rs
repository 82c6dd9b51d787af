//! Regular expressions that are compiled on first use.

/// A `&'static Regex` over text or, with `bytes`, over bytes.
macro_rules! pattern {
    (bytes $text:expr) => {
        $crate::pattern::pattern!(::regex::bytes::Regex, concat!("(?-u)", $text))
    };
    ($text:expr) => {
        $crate::pattern::pattern!(::regex::Regex, $text)
    };
    ($regex:ty, $text:expr) => {{
        static PATTERN: ::std::sync::LazyLock<$regex> =
            ::std::sync::LazyLock::new(|| <$regex>::new($text).expect("the pattern is valid"));
        &*PATTERN
    }};
}

pub(crate) use pattern;
