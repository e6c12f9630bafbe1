//! Times this assembler and NASM side by side, each as a process of its own, and checks that their bytes agree.
//!
//! `cargo bench -p syndrome-asm`

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_asm::{Format, Options, assemble};

type Result<T> = std::result::Result<T, Box<dyn Error>>;
/// Makes line `n` of a routine.
type LineMaker = fn(usize, &mut ChaCha8Rng) -> String;

const LINES: usize = 100_000;
const ROUTINE_LINES: usize = 50;
const REGISTERS: [&str; 6] = ["eax", "ebx", "ecx", "edx", "esi", "edi"];
const MACROS: &str =
    "%define slot(n) [ebp + 4 * (n)]\n%macro store 2\nmov eax, %2\nmov slot(%1), eax\n%endmacro\n";

fn straight(_: usize, random: &mut ChaCha8Rng) -> String {
    let [a, b] = [0; 2].map(|_| REGISTERS[random.random_range(0..REGISTERS.len())]);
    let number = random.random_range(0..1000);
    match random.random_range(0..8) {
        0 => format!("mov {a}, [{b} + {number}] ; a field"),
        1 => format!("add {a}, {number}"),
        2 => format!("xor {a}, {b}"),
        3 => format!("lea {a}, [{a} + {b} * 4]"),
        4 => format!("cmp dword [table + {number}], 5"),
        5 => format!("push {a}"),
        6 => format!("dd {number}, table"),
        _ => format!("shl {a}, {}", number % 32),
    }
}

/// One line in five is a forward jump, some in reach of a byte and some not.
fn jumps(line: usize, random: &mut ChaCha8Rng) -> String {
    if line.is_multiple_of(5) { "jnz .done".to_owned() } else { straight(line, random) }
}

fn macros(line: usize, random: &mut ChaCha8Rng) -> String {
    if line.is_multiple_of(2) {
        format!("store {line}, {}", random.random::<u8>())
    } else {
        straight(line, random)
    }
}

fn source(lines: usize, make: LineMaker) -> Result<String> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut text = format!("bits 32\n{MACROS}");
    for routine in 0..lines / ROUTINE_LINES {
        writeln!(text, "routine{routine}: call routine{}", routine / 2)?;
        for line in 2..ROUTINE_LINES {
            writeln!(text, "    {}", make(line, &mut random))?;
        }
        text += ".done: ret\n";
    }
    Ok(text + "table:\n")
}

/// The least time of `runs` in milliseconds, and what the command printed.
fn time(command: &mut Command, runs: usize) -> Result<(f64, String)> {
    let (mut least, mut printed) = (f64::INFINITY, String::new());
    for _ in 0..runs {
        let start = Instant::now();
        let output = command.output()?;
        least = least.min(start.elapsed().as_secs_f64() * 1000.0);
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into());
        }
        printed = String::from_utf8(output.stdout)?;
    }
    Ok((least, printed))
}

/// What the timed process does. It prints its peak memory, where the host tells.
fn assemble_file(input: &str, output: &str) -> Result<()> {
    fs::write(output, assemble(input, &fs::read(input)?, &Options::new().format(Format::Bin))?.bytes)?;
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    print!("{}", status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("?").trim());
    Ok(())
}

fn measure(name: &str, make: LineMaker, nasm_lines: usize, folder: &Path) -> Result<()> {
    let [input, ours, theirs] = ["in.asm", "ours", "theirs"].map(|file| folder.join(file));
    let mut own = Command::new(env::current_exe()?);
    own.arg("--assemble").args([&input, &ours]);
    fs::write(&input, source(10 * LINES, make)?)?;
    let (large, large_memory) = time(&mut own, 2)?;
    fs::write(&input, source(LINES, make)?)?;
    let (small, small_memory) = time(&mut own, 5)?;
    println!(
        "{name}: {LINES} lines in {small:.0} ms, {small_memory}; ten times as many in {large:.0} ms, {large_memory}"
    );
    fs::write(&input, source(nasm_lines, make)?)?;
    let (own, _) = time(&mut own, 5)?;
    let (nasm, _) = time(Command::new("nasm").arg(&input).arg("-o").arg(&theirs), 1)?;
    let bytes = if fs::read(ours)? == fs::read(theirs)? { "the same bytes" } else { "OTHER BYTES" };
    println!(
        "{name}: NASM takes {nasm:.0} ms for {nasm_lines} lines, {:.1} times as long, for {bytes}",
        nasm / own
    );
    Ok(())
}

fn main() -> Result<()> {
    if let [_, flag, input, output] = &env::args().collect::<Vec<_>>()[..]
        && flag == "--assemble"
    {
        return assemble_file(input, output);
    }
    let folder = tempfile::tempdir()?;
    // NASM's time grows with the square of the number of jumps, so it gets fewer of those.
    let workloads: [(&str, LineMaker, usize); 3] =
        [("straight", straight, LINES), ("macros", macros, LINES), ("jumps", jumps, LINES / 10)];
    workloads.into_iter().try_for_each(|(name, make, lines)| measure(name, make, lines, folder.path()))
}
