//! Recognises source that was written for another assembler or another processor, and says what to do.

use super::render::{Excerpt, Message};
use crate::unit::Unit;

pub(crate) const LONG_MODE: &str = "Syndrome is a 32-bit machine: use `eax` for `rax` and so on (there is no `r8` to \
    `r15`), and call Linux with `int 0x80`: the number in `eax` (exit 1, read 3, write 4), arguments in `ebx`, `ecx`, `edx`";

/// A dialect's many errors all have one cause, so only this many are shown.
const MOST_SHOWN: usize = 6;

struct Dialect {
    /// Words that give it away, each with what to write in their place.
    signs: &'static [(&'static [&'static str], &'static str)],
    verdict: &'static str,
    remedy: fn(&Unit) -> String,
}

const DIALECTS: [Dialect; 3] = [
    Dialect {
        signs: &[
            (&["ptr"], "NASM syntax has no `ptr`: write `byte [x]` for `byte ptr x`"),
            (&["offset"], "NASM syntax has no `offset`: `x` is the address, and `[x]` is what is there"),
            (&["proc", "endp"], "write `name:` for `name proc`, and leave out `endp`"),
            (
                &["macro", "endm"],
                "write `%macro name COUNT` and `%endmacro`, and call the parameters `%1`, `%2`",
            ),
            (&["@data", "seg", "dgroup"], "a .COM program starts with `ds` already set, so leave this out"),
            (
                &[".model", ".stack", ".startup", ".386", ".486", ".586", ".8086", "assume", "ends"],
                "leave this out, and begin a DOS program with `org 0x100`",
            ),
            (
                &["invoke", "includelib"],
                "there are no Windows libraries here; `push` the arguments and `call` your own code",
            ),
            (&["include"], "write `%include \"file\"`"),
        ],
        verdict: "this looks like MASM or TASM source, but Syndrome reads NASM syntax",
        remedy: |_| {
            "begin with `org 0x100`; drop `.model`, `assume`, `proc`, `ptr`, `offset` and `end`; write `[x]` for a \
            variable's value. Or build a .COM file with your own assembler, and run that".to_owned()
        },
    },
    Dialect {
        signs: &[
            (
                &[
                    "%eax", "%ebx", "%ecx", "%edx", "%esi", "%edi", "%ebp", "%esp", "%ax", "%al", "%rax",
                    "%rdi", "%rbp",
                ],
                "write `mov eax, 1` for `movl $1, %eax`: the destination first, and no `%`, `$` or suffix",
            ),
            (
                &[".globl", ".global", ".section", ".intel_syntax", ".code16"],
                "write `global`, `section` and `bits` without a dot",
            ),
            (
                &[".ascii", ".asciz", ".string", ".long", ".byte", ".word"],
                "write data with `db`, `dw` and `dd`",
            ),
        ],
        verdict: "this looks like GNU assembler (AT&T) source, but Syndrome reads NASM syntax",
        remedy: |unit| match ["%rax", "%rdi", "%rbp", "%rip"].iter().any(|sign| contains(unit.text(), sign)) {
            true => long_mode_remedy(unit, true),
            false => format!("build it first: `{}`", unit.gnu_assembler_command()),
        },
    },
    Dialect {
        signs: &[(&["format", "entry"], "write `org 0x100` for DOS, or a `_start:` label for Linux")],
        verdict: "this looks like FASM source, but Syndrome reads NASM syntax",
        remedy: |_| {
            "drop `format` and `entry`, and write `resb` for `rb`. Or build it with FASM, and run the result"
                .to_owned()
        },
    },
];

/// Marks that word processors and other languages leave in a line, and what was meant.
const SLIPS: [(&[&str], &str); 3] = [
    (&["“", "”", "‘", "’"], "these are typographic quotes; use the plain ' or \""),
    (&["–", "—", "−"], "this is a typographic dash; use the plain -"),
    (&["//", "/*", "#"], "a comment begins with `;`, and a preprocessor directive with `%`"),
];

fn contains(text: &[u8], sign: &str) -> bool {
    text.windows(sign.len()).any(|word| word == sign.as_bytes())
}

fn long_mode_remedy(unit: &Unit, is_gnu: bool) -> String {
    format!("{LONG_MODE}. As it is, it runs only on a 64-bit host: `{}`", unit.host_command(is_gnu))
}

fn code_of(excerpt: &Excerpt) -> String {
    let line = format!("{}{}{}", excerpt.before, excerpt.word, excerpt.after).to_lowercase();
    line.split([';', '"', '\'']).next().unwrap_or_default().to_owned()
}

impl Dialect {
    /// The advice for a line, if it shows a sign of this dialect.
    fn advice(&self, code: &str) -> Option<&'static str> {
        let words: Vec<&str> = code
            .split(|c: char| c.is_whitespace() || ",()".contains(c))
            .filter(|word| !word.is_empty())
            .collect();
        // A sign that ends a longer line is more likely a variable's name, as in `mov eax, offset`.
        let is_sign = |sign: &&str| match words.iter().position(|word| word.split('[').next() == Some(sign)) {
            Some(_) if matches!(*sign, "ptr" | "offset" | "seg") => {
                words.last() != Some(sign) && words[0] != *sign && !code.contains(&format!("{sign},"))
            }
            Some(index) if matches!(*sign, "format" | "entry" | "include") => {
                index == 0 && !matches!(words.get(1), Some(&"db"))
            }
            found => found.is_some(),
        };
        self.signs.iter().find(|(signs, _)| signs.iter().any(is_sign)).map(|&(_, advice)| advice)
    }
}

/// Improves the help of errors in foreign lines. If there are several, a verdict replaces most of the rest.
pub(super) fn explain(messages: &mut Vec<Message>, unit: &Unit) {
    let mut evidence = [0; DIALECTS.len()];
    for message in messages.iter_mut().filter(|message| message.is_error) {
        let Some(code) = message.place.excerpt.as_ref().map(code_of) else { continue };
        if let Some((index, advice)) =
            DIALECTS.iter().enumerate().find_map(|(index, dialect)| Some((index, dialect.advice(&code)?)))
        {
            evidence[index] += 1;
            message.help = Some(format!(
                "{advice} ({})",
                ["this is MASM or TASM syntax", "this is AT&T syntax", "this is FASM syntax"][index]
            ));
        } else if let Some((_, advice)) =
            SLIPS.iter().find(|(marks, _)| marks.iter().any(|mark| code.contains(mark)))
        {
            message.help = Some((*advice).to_owned());
        }
    }
    let long_mode = messages.iter().filter(|message| message.help.as_deref() == Some(LONG_MODE)).count();
    // `bits 64` ends the reading, and is evidence enough.
    let long_mode = if unit.contents.is_empty() { 2 * long_mode } else { long_mode };
    let for_long_mode: fn(&Unit) -> String = |unit| long_mode_remedy(unit, false);
    let verdicts = DIALECTS.iter().map(|dialect| (dialect.verdict, dialect.remedy)).zip(evidence);
    let verdicts = verdicts.chain([(("this is 64-bit source", for_long_mode), long_mode)]);
    let Some(((verdict, remedy), 2..)) = verdicts.max_by_key(|&(_, count)| count) else { return };
    let file = messages[0].place.file.clone();
    messages.retain(|message| message.is_error);
    let hidden = messages.len().saturating_sub(MOST_SHOWN);
    messages.truncate(MOST_SHOWN);
    for message in messages.iter_mut() {
        message.help.take_if(|help| help == LONG_MODE);
    }
    let text =
        if hidden == 0 { verdict.to_owned() } else { format!("{verdict} (errors not shown: {hidden})") };
    messages.push(Message::about_file(&file, text, remedy(unit)));
}
