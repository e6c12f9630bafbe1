//! Text for people: nouns that agree with their counts, and nothing from a file that could steer a terminal.

use std::fmt::Display;

/// `step` for a count of 1, and otherwise `steps`.
pub fn noun(count: impl Display, singular: &str) -> String {
    format!("{singular}{}", if count.to_string() == "1" { "" } else { "s" })
}

/// `1 step`, `2 steps`
pub fn counted(count: impl Display, singular: &str) -> String {
    format!("{count} {}", noun(&count, singular))
}

/// Whether a character would steer a terminal, or reorder the text around it.
pub fn is_steering(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Replaces each character that steers, but for line ends and tabs.
pub fn harmless(text: impl Display) -> String {
    text.to_string().replace(|sign| is_steering(sign) && !matches!(sign, '\n' | '\t'), "\u{FFFD}")
}

/// The same for JSON, whose own rules leave some of them raw. The values stay as they are.
pub fn harmless_json(json: &str) -> String {
    let escaped = |sign: char| match is_steering(sign) && sign != '\n' {
        true => format!("\\u{:04x}", u32::from(sign)),
        false => sign.into(),
    };
    json.chars().map(escaped).collect()
}
