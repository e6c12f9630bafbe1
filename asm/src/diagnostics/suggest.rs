//! Errors about unknown names, with the name that was probably meant.

use super::Problem;
use crate::keywords;
use crate::lex::Token;
use crate::names::Name;
use crate::program::Origin;
use crate::text::readable;
use crate::unit::Unit;

const PREPROCESSOR_WORDS: &str = "%define %xdefine %idefine %assign %undef %macro %imacro %endmacro %rotate %rep \
    %endrep %exitrep %if %ifdef %ifndef %ifidn %ifidni %ifnum %ifstr %ifctx %elif %elifdef %else %endif %include \
    %push %pop %error %warning %strlen %substr %strcat %defstr";

/// Bounds the work for one suggestion.
const MOST_CANDIDATES: usize = 2000;
const LONGEST_NAME: usize = 40;

/// The candidate that is fewest slips of the finger from `word`, if any is near.
pub(crate) fn nearest<'a>(word: &[u8], candidates: impl Iterator<Item = &'a [u8]>) -> Option<String> {
    if word.len() > LONGEST_NAME {
        return None;
    }
    let word = readable(word).to_lowercase();
    let tolerance = word.len().div_ceil(4).min(2);
    let similar = candidates.filter(|candidate| candidate.len().abs_diff(word.len()) <= tolerance);
    let scored = similar.take(MOST_CANDIDATES).map(readable).map(|candidate| {
        let distance = strsim::osa_distance(&word, &candidate.to_lowercase());
        // Swapped letters are likelier than a wrong one, and common instructions have short names.
        let foreign_letters = candidate.chars().filter(|&letter| !word.contains(letter)).count();
        (distance, foreign_letters, candidate.len().abs_diff(word.len()), candidate)
    });
    scored.filter(|score| score.0 <= tolerance && score.0 < word.len()).min().map(|score| score.3)
}

fn did_you_mean(name: String) -> String {
    format!("did you mean `{name}`?")
}

impl Unit<'_> {
    /// A suggestion, paid for from the budget.
    fn nearest_statement(&mut self, word: Token) -> Option<String> {
        self.budget.charge(20_000);
        let macros = self.macro_names.iter().take(MOST_CANDIDATES).map(|&name| self.names.text(name));
        nearest(
            self.names.text(word.name),
            keywords::statement_words().map(|word| word as &[u8]).chain(macros),
        )
    }

    /// The error for a line that begins with `first`, which is no instruction. It may be a label for `second`.
    #[cold]
    pub fn unknown_statement(&mut self, first: Token, second: Option<Token>) -> Problem {
        let second = second
            .filter(|second| second.is_word() && self.names.keyword(second.name) == keywords::Keyword::None);
        let (blamed, suggestion) = match (self.nearest_statement(first), second) {
            (None, Some(second)) => {
                self.nearest_statement(second).map_or((first, None), |near| (second, Some(near)))
            }
            (suggestion, _) => (first, suggestion),
        };
        if blamed.position != first.position {
            // So that the label's uses are not blamed as well.
            let name = self.symbol_name(first);
            let symbol = self.symbols.entry(name);
            (symbol.pass, symbol.defined_at) = (self.layout.pass, symbol.defined_at.or(Some(self.origin)));
        }
        let name = self.names.show(blamed.name);
        let message = match second.filter(|_| suggestion.is_none()) {
            Some(second) => format!(
                "neither `{name}` nor `{}` is an instruction, directive or macro",
                self.names.show(second.name)
            ),
            None => format!("`{name}` is not an instruction, directive or macro"),
        };
        let general = "a label ends in `:`, a comment begins with `;`, and a macro is defined before its use";
        Problem::error(message).at(blamed.position).help(suggestion.map_or(general.to_owned(), did_you_mean))
    }

    #[cold]
    pub fn warn_of_lone_word(&mut self, word: Token) {
        if !self.report.wants_warnings() {
            return;
        }
        let message =
            format!("`{}` is not an instruction, so it is taken as a label", self.names.show(word.name));
        let suggestion = self.nearest_statement(word).map(|near| did_you_mean(near) + " If not, ");
        let help = suggestion.unwrap_or_default() + "end the label with `:`";
        self.note(Problem::warning(message).at(word.position).help(help));
    }

    #[cold]
    pub fn unknown_directive(&self, token: Token) -> Problem {
        let problem =
            Problem::error(format!("`{}` is not a preprocessor directive", self.names.show(token.name)));
        match nearest(self.names.text(token.name), PREPROCESSOR_WORDS.split_whitespace().map(str::as_bytes)) {
            Some(near) => problem.help(did_you_mean(near)),
            None => problem,
        }
    }

    #[cold]
    pub fn undefined(&self, name: Name) -> Problem {
        let text = self.names.text(name);
        let problem = Problem::error(format!("`{}` is not defined", self.names.show(name)));
        let defined = self.symbols.all.iter().filter(|symbol| symbol.pass != 0).take(20 * MOST_CANDIDATES);
        let defined = defined.map(|symbol| self.names.text(symbol.name));
        let is_hex = |digits: &[u8]| !digits.is_empty() && digits.iter().all(u8::is_ascii_hexdigit);
        let local = text.iter().rposition(|&byte| byte == b'.').map(|dot| &text[dot..]);
        let help = if self.names.lower_text(name).strip_suffix(b"h").is_some_and(is_hex) {
            format!("a number begins with a digit: write `0{}`", readable(text))
        } else if let Some(other) =
            local.and_then(|local| defined.clone().find(|other| other.ends_with(local)))
        {
            format!("a local label belongs to the label before it; from here, write `{}`", readable(other))
        } else if let Some(near) = nearest(text, defined.clone()) {
            let same_but_for_case = near.as_bytes().eq_ignore_ascii_case(text);
            did_you_mean(near) + if same_but_for_case { " Upper and lower case differ in labels" } else { "" }
        } else if let Some(register) =
            nearest(text, crate::keywords::register_words().map(|word| word as &[u8]))
                .filter(|_| text.len() > 2)
        {
            did_you_mean(register)
        } else {
            "define it as a label, or with `equ` or `%define`; \
             declare a C function, or a label of another source, with `extern`"
                .to_owned()
        };
        problem.help(help)
    }

    #[cold]
    pub fn defined_twice(&self, name: Name, first: Origin) -> Problem {
        let help = match first.position == self.origin.position {
            true if first.call != 0 => {
                "in a macro, write the label as `%%name`, so that each call has its own"
            }
            true => "this line is assembled more than once, by `%rep` or `%include`",
            false => "rename one; a label that begins with `.` is local to the label before it",
        };
        Problem::error(format!("`{}` is defined twice", self.names.show(name)))
            .see("it was first defined here", self.call_site(first))
            .help(help)
    }
}
