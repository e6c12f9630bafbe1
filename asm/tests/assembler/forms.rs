//! Every mnemonic with every shape of operands: whatever NASM accepts must give NASM's bytes.

use std::collections::{BTreeMap, HashSet};

use iced_x86::{Code, CpuidFeature, EncodingKind, Mnemonic};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_asm::Format;

use crate::tools::{hex, nasm, try_as};

/// Each instruction is padded to this size, so that one difference does not hide the next.
const SLOT: usize = 32;

const SYNONYMS: &str = "pushaw popaw pushfw popfw iretw retn retw retd retnw retnd retfw retfd loopz loopnz xlat \
    icebp int01 int03 ud2a fwait jc jnc jz jnz jna jnae jnb jnbe jng jnge jnl jnle jpe jpo setc setnz setnge setpo \
    cmovc cmovz cmovnle cmovpe";

/// Upper-case words are replaced at random; see `Random::fill`.
const INTEGER: &str = "al|cl|ax|cx|dx|eax|ecx|R8|R16|R32|SEG|cs|CR|DR|tr6|1|SMALL|ANY|ANY|LABEL|byte SMALL|word SMALL|\
    word ANY|dword SMALL|dword ANY|strict word SMALL|strict dword SMALL|strict byte 1|MEM|byte MEM|word MEM|dword MEM|\
    qword MEM|[ANY]|[LABEL]|$|short $|near $|far MEM|word far MEM|dword far MEM|SMALL:ANY|word 8:LABEL|8:dword LABEL";
const INTEGER_THIRD: &str = "cl|SMALL|ANY|byte SMALL|word ANY|dword ANY|LABEL";
const FLOAT: &str = "st0|ST|to ST|ax|MEM|word MEM|dword MEM|qword MEM|tword MEM";
const VECTOR: &str = "MM|XMM|R32|R16|MEM|word [bx]|dword [ebx]|qword [ebx]|oword [ebx]|SMALL|byte SMALL";

struct Random(ChaCha8Rng);

impl Random {
    fn pick(&mut self, words: &'static str) -> &'static str {
        words.split(' ').collect::<Vec<_>>().choose(&mut self.0).unwrap()
    }

    fn number(&mut self) -> String {
        match self.0.random_range(0..4) {
            0 => self.pick("0 1 -1 127 128 -128 -129 255 256 0xFF7F 0xFF80 0xFFFF 0x10000 0xFFFFFF7F 0xFFFFFF80 0xFFFFFFFF").into(),
            1 => self.0.random::<i8>().to_string(),
            2 => self.0.random::<i16>().to_string(),
            _ => self.0.random::<u32>().to_string(),
        }
    }

    fn memory(&mut self) -> String {
        let mut terms: Vec<String> = match self.0.random_range(0..3) {
            0 => self.pick("bx si di bp bx+si di+bx bp+si bp+di").split('+').map(String::from).collect(),
            1 => vec![
                self.pick("eax ecx edx ebx esp ebp esi edi eax*1 ebx*2 ebp*3 esi*4 edi*5 8*ecx edx*9").into(),
            ],
            _ => vec![
                self.fill("R32"),
                self.pick("eax ecx edx ebx ebp esi edi eax*1 ebp*2 4*esi edi*8").into(),
            ],
        };
        for _ in 0..self.0.random_range(0..3) {
            let term = if self.0.random_ratio(1, 4) { self.fill("LABEL") } else { self.number() };
            terms.insert(self.0.random_range(0..=terms.len()), term);
        }
        let prefix = if self.0.random_ratio(1, 4) {
            self.pick("es: cs: ss: ds: fs: gs: nosplit byte dword")
        } else {
            ""
        };
        format!("[{prefix} {}]", terms.join("+"))
    }

    fn fill(&mut self, shape: &str) -> String {
        let word = |word: &str| match word {
            "R8" => self.pick("al cl dl bl ah ch dh bh").into(),
            "R16" => self.pick("ax cx dx bx sp bp si di").into(),
            "R32" => self.pick("eax ecx edx ebx esp ebp esi edi").into(),
            "SEG" => self.pick("es ss ds fs gs").into(),
            "CR" => self.pick("cr0 cr2 cr3 cr4").into(),
            "DR" => self.pick("dr0 dr3 dr6 dr7").into(),
            "ST" | "MM" | "XMM" => format!("{}{}", word.to_lowercase(), self.0.random_range(1..8)),
            "LABEL" => self.pick("first last").into(),
            "SMALL" => self.0.random::<i8>().to_string(),
            "ANY" => self.number(),
            "MEM" => self.memory(),
            _ => word.to_owned(),
        };
        let characters: Vec<char> = shape.chars().collect();
        let words =
            characters.chunk_by(|a, b| a.is_alphanumeric() && b.is_alphanumeric()).map(String::from_iter);
        words.collect::<Vec<_>>().iter().map(String::as_str).map(word).collect()
    }
}

fn is_of_the_machine(code: Code) -> bool {
    use CpuidFeature::*;
    let is_wanted =
        |feature| matches!(feature, &(FPU | FPU287 | FPU387 | CMOV | MMX | FXSR | SSE | SSE2 | CLFSH));
    let info = code.op_code();
    info.is_instruction()
        && info.mode32()
        && code.cpuid_features().iter().all(is_wanted)
        && code.mnemonic() != Mnemonic::Fstpnce
}

/// Each mnemonic that the assembler knows, with the operand shapes to try on it.
fn mnemonics() -> BTreeMap<String, (&'static str, &'static str)> {
    let mut all: BTreeMap<_, _> = SYNONYMS.split(' ').map(|name| (name.to_owned(), (INTEGER, "1"))).collect();
    for info in Code::values()
        .map(Code::op_code)
        .filter(|info| info.encoding() == EncodingKind::Legacy && info.mode32())
    {
        let name = format!("{:?}", info.mnemonic()).to_lowercase();
        let shapes = match info.instruction_string() {
            text if text.contains("mm") && !text.contains("imm")
                || text.contains(" mm")
                || text.contains("xmm") =>
            {
                (VECTOR, "SMALL|byte SMALL")
            }
            _ if name.starts_with('f') => (FLOAT, "1"),
            _ => (INTEGER, INTEGER_THIRD),
        };
        // `movsd` and `cmpsd` are both string and SSE instructions.
        all.entry(name)
            .and_modify(|old| *old = if shapes.0 == VECTOR { shapes } else { *old })
            .or_insert(shapes);
    }
    let is_known = |name: &String| {
        let result = try_as(Format::Bin, format!("{name} 1, 1, 1"));
        result.map_or_else(|errors| !errors.to_string().contains("an instruction, directive"), |_| true)
    };
    all.retain(|name, _| is_known(name) && !matches!(name.as_str(), "db" | "dw" | "dd" | "dq"));
    // Every instruction of the machine's x87, MMX, SSE and SSE2 must be known.
    for code in Code::values().filter(|code| is_of_the_machine(*code)) {
        let name = format!("{:?}", code.mnemonic()).to_lowercase();
        all.entry(name).or_insert((VECTOR, "SMALL"));
    }
    for predicate in ["eq", "lt", "le", "unord", "neq", "nlt", "nle", "ord"] {
        all.extend(["ps", "pd", "ss", "sd"].map(|kind| (format!("cmp{predicate}{kind}"), (VECTOR, "1"))));
    }
    all
}

fn candidates(name: &str, (shapes, thirds): (&str, &str), random: &mut Random) -> Vec<String> {
    let mut operands = vec![String::new()];
    for first in shapes.split('|') {
        operands.push(first.to_owned());
        for second in shapes.split('|') {
            operands.push(format!("{first}, {second}"));
            if shapes == VECTOR || matches!(name, "imul" | "shld" | "shrd") {
                operands.extend(thirds.split('|').map(|third| format!("{first}, {second}, {third}")));
            }
        }
    }
    let lines = operands.iter().map(|operands| format!("{name} {}", random.fill(operands)));
    // NASM 2.16 forgets the prefix of `retw 4`, reads `wait es` as two prefixes, and cuts `ud1` short.
    // Given `byte`, it takes SSE4's longer `pextrw`.
    lines
        .filter(|line| name != "pextrw" || !line.contains(", byte"))
        .filter(|line| if line.ends_with(' ') { name != "ud1" } else { !matches!(name, "retw" | "wait") })
        .collect()
}

fn program(bits: u32, lines: &[String], padded: bool) -> String {
    let separator = if padded { format!("\ntimes -($-$$) & {} db 0\n", SLOT - 1) } else { "\n".to_owned() };
    format!("[bits {bits}]\nfirst:\n{}{separator}last:", lines.join(&separator))
}

/// Drops the lines that NASM refuses, and returns the bytes of the others.
fn keep_what_nasm_accepts(bits: u32, lines: &mut Vec<String>) -> Vec<u8> {
    let mut padded = false;
    loop {
        match nasm(&program(bits, lines, padded)) {
            Ok(bytes) if padded => return bytes,
            Ok(_) => padded = true,
            Err(messages) => {
                let numbers = messages
                    .lines()
                    .filter_map(|line| line.split(".asm:").nth(1)?.split(':').next()?.parse().ok());
                let refused: HashSet<usize> =
                    numbers.map(|number: usize| (number - 3) >> u8::from(padded)).collect();
                assert!(!refused.is_empty(), "{messages}");
                let mut index = 0..;
                lines.retain(|_| !refused.contains(&index.next().unwrap()));
            }
        }
    }
}

/// Compares the lines that NASM accepts, and returns how many those are.
fn compare(bits: u32, mut lines: Vec<String>, differences: &mut Vec<String>) -> usize {
    let expected = keep_what_nasm_accepts(bits, &mut lines);
    if try_as(Format::Bin, program(bits, &lines, true)).is_ok_and(|assembly| assembly.bytes == expected) {
        return lines.len();
    }
    let before = differences.len();
    for (index, (line, expected)) in lines.iter().zip(expected.chunks(SLOT)).enumerate() {
        let (start, end) = (index * SLOT, lines.len() * SLOT);
        let alone = format!("bits {bits}\nfirst: resb {start}\n{line}\ntimes {end} - ($ - $$) db 0\nlast:");
        match try_as(Format::Bin, alone).map(|assembly| assembly.bytes[start..start + SLOT].to_vec()) {
            Ok(bytes) if bytes == expected => {}
            Ok(bytes) => differences.push(format!(
                "bits {bits}: {line}: {} for {}",
                hex(&bytes[..12]),
                hex(&expected[..12])
            )),
            Err(_) => differences.push(format!("bits {bits}: {line}: refused, for {}", hex(&expected[..12]))),
        }
    }
    assert!(differences.len() > before, "{lines:?} differ only together");
    lines.len()
}

#[test]
#[ignore = "needs NASM"]
fn every_form_equals_nasm() {
    let mut random = Random(ChaCha8Rng::seed_from_u64(1));
    let (mut differences, mut compared) = (Vec::new(), 0);
    let mnemonics: Vec<_> = mnemonics().into_iter().collect();
    for group in mnemonics.chunks(8) {
        for bits in [16, 32] {
            let lines =
                group.iter().flat_map(|(name, shapes)| candidates(name, *shapes, &mut random)).collect();
            compared += compare(bits, lines, &mut differences);
        }
    }
    println!("compared {compared} instructions of {} mnemonics", mnemonics.len());
    assert!(differences.is_empty(), "{} differ:\n{}", differences.len(), differences.join("\n"));
    assert!(compared > 15_000);
}

#[test]
#[ignore = "needs NASM"]
fn addresses_and_prefixes_equal_nasm() {
    let mut random = Random(ChaCha8Rng::seed_from_u64(2));
    let mut differences = Vec::new();
    let prefixed = "movsb|cmpsw|stosd|xlatb|ret|retf|iret|pusha|nop|loop $|jmp $|jz $|push 5|push ds|inc word MEM|lgdt MEM|mov ax, [ANY]";
    for bits in [16, 32] {
        let mut lines: Vec<String> = (0..5000).map(|_| random.fill("mov R16, MEM")).collect();
        for prefix in ["rep", "repne", "lock", "o16", "o32", "a16", "a32", "es", "rep fs a32", "cs o16 repz"]
        {
            lines.extend(
                prefixed.split('|').chain([""]).map(|shape| format!("{prefix} {}", random.fill(shape))),
            );
        }
        // A prefix that the mode makes needless has no bytes, and so would have no slot.
        lines.retain(|line| line.len() > 4 || line == "rep ");
        assert!(compare(bits, lines, &mut differences) > 4000);
    }
    assert!(differences.is_empty(), "{} differ:\n{}", differences.len(), differences.join("\n"));
}
