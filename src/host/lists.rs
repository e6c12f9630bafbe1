//! Mends the lists that a shell has cut at the spaces after their commas, as in `--ecc none, parity`.

use std::ffi::OsString;
use std::path::Path;

/// The arguments, with each such list as one.
pub fn rejoined(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut words: Vec<OsString> = Vec::new();
    let mut arguments = arguments.into_iter();
    for word in arguments.by_ref() {
        let is_last_option = word == "--";
        match (open_list(&words).is_some_and(|option| continues(option, &word)), words.last_mut()) {
            (true, Some(list)) => list.push(word),
            _ => words.push(word),
        }
        if is_last_option {
            break;
        }
    }
    words.extend(arguments);
    words
}

/// The option whose value is the last word, if that ends in a comma.
fn open_list(words: &[OsString]) -> Option<&str> {
    let (last, earlier) = words.split_last()?;
    let last = last.to_str().filter(|last| last.ends_with(','))?;
    match last.split_once('=') {
        Some((option, _)) if option.starts_with("--") => Some(option),
        _ => earlier.last()?.to_str(),
    }
}

/// A fault may end in a comma, and so may a file's name, so there only a part of the value continues it.
fn continues(option: &str, word: &OsString) -> bool {
    let Some(word) = word.to_str().filter(|word| !word.starts_with('-')) else { return false };
    let is_file = || Path::new(word).exists();
    match option {
        "--ecc" | "--target" | "--guard" | "--in" | "--errors" | "--bursts" | "--erasures" => true,
        "--symbols" => word.starts_with(|first: char| first.is_ascii_digit()) && !is_file(),
        "--fault" => word.contains('=') && !is_file(),
        "--disk" => {
            word.split(',').all(|part| matches!(&*part.to_lowercase(), "save" | "rs" | "")) && !is_file()
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_parts_of_a_list_are_joined() {
        let mended = |line: &str| rejoined(line.split(' ').map(OsString::from)).join(" ".as_ref());
        assert_eq!(
            mended("--ecc a, b, c sum --disk=a.img, rs, save"),
            "--ecc a,b,c sum --disk=a.img,rs,save"
        );
        for line in ["--fault skip, sum", "--send a, sum", "--ecc a, --runs 1", "sum -- --ecc a, b"] {
            assert_eq!(mended(line), line);
        }
    }
}
