//! Mutated sources must give a result or errors, never a panic. `SYNDROME_FUZZ_ROUNDS` makes the run longer,
//! and `SYNDROME_FUZZ_SEED` makes it another.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_asm::{Format, MemoryFiles, Options, assemble};

use crate::language::cases;

const AWKWARD: &str = "0 -1 1<<63 0x7FFFFFFFFFFFFFFF 0xFFFFFFFF 65536 1e999999999 0x1p-2147483648 $ $$ % %% %$ %{ %{} %{$ %[ %+ \
    %{-9:9} %00 %? ( ) [ ] { } , : ? ' ` \\ \\\n \n . $. é \u{A0} \0 _start: extern common global absolute far short \
    nobits noalloc start= vstart= follows= valign= align= esp*2 xmm1 st1 cr0 incbin 'self' %include 0x1BADB002,0,-0x1BADB002";

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

fn pieces(source: &str) -> Vec<&[u8]> {
    source
        .as_bytes()
        .chunk_by(|a, b| (a.is_ascii_alphanumeric() || *a == b'%') && b.is_ascii_alphanumeric())
        .collect()
}

fn mutant(corpus: &[Vec<&[u8]>], awkward: &[&[u8]], random: &mut ChaCha8Rng) -> Vec<u8> {
    let mut source = corpus.choose(random).unwrap().clone();
    for _ in 0..random.random_range(1..5) {
        let place = random.random_range(0..=source.len());
        let end = source.len().min(place + random.random_range(0..3));
        let other = corpus.choose(random).unwrap();
        let from = random.random_range(0..other.len());
        let length = [0, 1, 1, 30].choose(random).unwrap();
        let new = if random.random() {
            &other[from..other.len().min(from + length)]
        } else {
            std::slice::from_ref(awkward.choose(random).unwrap())
        };
        source.splice(place..end, new.iter().copied());
    }
    let mut bytes = source.concat();
    if random.random_ratio(1, 10) && !bytes.is_empty() {
        let place = random.random_range(0..bytes.len());
        bytes[place] = random.random();
    }
    if random.random_ratio(1, 3) {
        bytes.extend(b"\n_start:");
    }
    bytes
}

#[test]
fn mutated_sources_never_panic() {
    let corpus: Vec<_> = cases().iter().map(|case| pieces(case.source)).collect();
    let awkward: Vec<&[u8]> = AWKWARD.split(' ').map(str::as_bytes).collect();
    let mut random = ChaCha8Rng::seed_from_u64(setting("SYNDROME_FUZZ_SEED", 1));
    let (mut accepted, mut refused) = (0, 0);
    for _ in 0..setting("SYNDROME_FUZZ_ROUNDS", 2000) {
        let source = mutant(&corpus, &awkward, &mut random);
        let options = Options::new().listing(true).files(MemoryFiles::from_iter([("self", source.clone())]));
        let format =
            [Some(Format::Bin), Some(Format::Elf32), Some(Format::Exe), None].choose(&mut random).unwrap();
        let options = format.iter().copied().fold(options, Options::format);
        match catch_unwind(AssertUnwindSafe(|| assemble("x.asm", &source, &options))) {
            Ok(Ok(_)) => accepted += 1,
            Ok(Err(errors)) => refused += usize::from(errors.render(false).contains("error: ")),
            Err(_) => panic!("as {format:?}:\n{}", String::from_utf8_lossy(&source)),
        }
    }
    assert_eq!((accepted + refused) as u64, setting("SYNDROME_FUZZ_ROUNDS", 2000));
    assert!(accepted > refused / 50, "too few mutants reach the later stages");
}
