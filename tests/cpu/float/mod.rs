//! Seeded random x87, MMX and SSE instructions against the host CPU: edge values, every rounding mode and precision.

mod sequence;
mod state;

use std::fmt::Write;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use sequence::Sequence;
use syndrome_vm::Kind;

use crate::guest::{Guest, assemble};
use crate::host;

/// How many sequences begin with each form.
const SEQUENCES_A_FORM: usize = 3;
/// Each sequence runs this often, from another state each time.
const ROUNDS: usize = 100;
/// A prime, so that no sequence meets a state twice.
const STATES: usize = 2003;

fn program(sequences: &[Sequence], states: &[Vec<u8>]) -> String {
    let mut source = format!(
        "STATE_SIZE equ {}\nMEMORY equ {}\nREGISTERS equ {}\nSTATES equ {STATES}\nROUNDS equ {ROUNDS}\n{}",
        state::SIZE,
        state::MEMORY,
        state::REGISTERS,
        include_str!("harness.asm")
    );
    source.extend(sequences.iter().map(Sequence::source));
    source += "jmp next_round\nsection .data\npool:\n";
    for state in states {
        let words: Vec<_> =
            state.as_chunks().0.iter().map(|&word| format!("{:#x}", u64::from_le_bytes(word))).collect();
        writeln!(source, "dq {}", words.join(", ")).unwrap();
    }
    source
}

/// `SYNDROME_SEEDS=100` tries more than the usual few.
#[test]
#[ignore = "runs 32-bit programs on the host CPU"]
fn floating_point_and_vectors_agree_with_the_host() {
    let forms = sequence::forms();
    assert!(forms.len() > 430, "only {} forms", forms.len());
    for seed in 0..std::env::var("SYNDROME_SEEDS").map_or(2, |count| count.parse().unwrap()) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let firsts = forms.iter().cycle().take(SEQUENCES_A_FORM * forms.len());
        let sequences: Vec<_> = firsts.map(|first| Sequence::random(rng, first, &forms)).collect();
        let states: Vec<_> = (0..STATES).map(|_| state::random(rng)).collect();
        let guest = Guest::new(Kind::Linux, assemble(Kind::Linux, &program(&sequences, &states)));
        let native = host::run(&guest);
        let stopped_in = |output: &[u8]| sequences[output.len() / state::SIZE % sequences.len()].source();
        assert_eq!(native.status, 0, "{}", stopped_in(&native.stdout));

        let ours = guest.run();
        assert_eq!(
            ours.stdout.len(),
            ROUNDS * sequences.len() * state::SIZE,
            "{:?} in {}",
            ours.stop,
            stopped_in(&ours.stdout)
        );
        let cases = sequences.iter().cycle().zip(states.iter().cycle().skip(1));
        for ((sequence, before), (host, ours)) in
            cases.zip(native.stdout.chunks(state::SIZE).zip(ours.stdout.chunks(state::SIZE)))
        {
            if !sequence.agree(before, host, ours) {
                let [before, host, ours] = [before, host, ours].map(state::describe);
                panic!("seed {seed}:\n{}before {before}\nhost {host}\nours {ours}", sequence.source());
            }
        }
    }
}
