//! Why a fault, a moment or a target is refused.

use syndrome_vm::SymbolError;

/// Bad input. Each message gives the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FaultError {
    /// The text breaks the grammar.
    #[error("{0}")]
    Syntax(String),
    /// A name is not one of the program's symbols.
    #[error(transparent)]
    Symbol(#[from] SymbolError),
    /// The machine or the program has no such place.
    #[error("{0}")]
    NoSuchPlace(String),
}

/// Returns a [`FaultError::Syntax`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::FaultError::Syntax(format!($($message)*)))
    };
}
pub(crate) use refuse;

/// The end of a message about a wrong word: the choice that it resembles, or else all of them.
pub(crate) fn suggest(word: &str, choices: &[&str]) -> String {
    let word = word.to_ascii_lowercase();
    let distance = |choice: &str| strsim::damerau_levenshtein(&word, choice);
    let all = choices.join(", ");
    match choices.iter().min_by_key(|choice| distance(choice)) {
        Some(nearest) if distance(nearest) <= nearest.len().div_ceil(3) => {
            format!("did you mean `{nearest}`? The choices are {all}")
        }
        _ => format!("choose from {all}"),
    }
}
