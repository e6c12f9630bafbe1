//! Random bytes as each kind of guest: the host neither panics nor overruns the step limit,
//! and the engines agree. `SYNDROME_SEEDS=5000` tries more than the usual few.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_vm::{Engine, Kind};

use crate::guest::{Guest, assemble};

const GARBAGE_BYTES: usize = 400;
/// Garbage soon faults, so these handlers let it go on at the next byte.
const REAL_MODE: &str = "
    push 0
    pop es
    %assign vector 0
    %rep 14
        mov word [es:vector * 4], skip
        mov [es:vector * 4 + 2], cs
        %assign vector vector + 1
    %endrep
    jmp garbage
skip:
    pop si
    inc si
    push si
    iret
garbage:";
const PROTECTED_MODE: &str = "
    %include \"kernel.inc\"
    mov ebx, IDT
next_gate:
    gate ebx, KERNEL_CODE, skip, 0xEE00
    add ebx, 8
    cmp ebx, IDT + 32 * 8
    jb next_gate
skip:
    mov esp, KERNEL_STACK
    push ss
    pop ds
    inc byte [entry]
    jmp [entry]
entry: dd garbage
    align 256
garbage:";

/// Runs `frame`, whose last bytes are a hole for the garbage.
fn survives(kind: Kind, frame: &str, garbage: impl Fn(&mut ChaCha8Rng) -> Vec<u8>) {
    let source = format!("{frame}\ndb 'the hole'\ntimes {GARBAGE_BYTES} - 8 db 0\n");
    let file = assemble(kind, &source);
    let hole = file.windows(8).position(|bytes| bytes == b"the hole").unwrap();
    for seed in 0..std::env::var("SYNDROME_SEEDS").map_or(60, |count| count.parse().unwrap()) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut file = file.clone();
        let bytes = std::iter::repeat_with(|| garbage(rng)).flatten();
        file.splice(hole..hole + GARBAGE_BYTES, bytes.take(GARBAGE_BYTES));
        let mut guest = Guest::new(kind, file).input("one\r\ntwo\n");
        (guest.limit, guest.config.memory_bytes) = (5000, Some(2 << 20));
        println!("seed {seed}");
        let outcome = guest.run_on(Engine::Interpreter);
        assert_eq!(outcome, guest.run_on(Engine::Jit));
        assert!(outcome.steps == guest.limit || outcome.stop.is_some() && outcome.steps < guest.limit);
        // Compiling garbage at first sight is slow, so that engine gets only the start of a few seeds.
        if seed % 30 == 0 {
            guest.limit = 100;
            guest.run();
        }
    }
}

fn bytes(rng: &mut ChaCha8Rng) -> Vec<u8> {
    if rng.random_bool(0.1) { vec![0x0F, rng.random_range(0..0x34)] } else { vec![rng.random()] }
}

fn argument(rng: &mut ChaCha8Rng) -> u32 {
    let places = [0_u32, 0, 0, 0x80, 0x1000, 0x804_9000, 0xB7EF_F000, 0xBFFF_F000, 0x8000_0000, 0xFFFF_F000];
    let any: u32 = rng.random();
    places
        .choose(rng)
        .unwrap()
        .wrapping_add(*[0, 0, 1, 2, 3, 0x32, u32::MAX, any % 64, any].choose(rng).unwrap())
}

fn system_call(rng: &mut ChaCha8Rng) -> Vec<u8> {
    let weighty = [3, 4, 45, 90, 91, 125, 145, 146, 163, 192, 219, 243];
    let number = if rng.random() { *weighty.choose(rng).unwrap() } else { rng.random_range(2..450) };
    let values = [
        (0xB8, number),
        (0xBB, argument(rng)),
        (0xB9, argument(rng)),
        (0xBA, argument(rng)),
        (0xBE, argument(rng)),
    ];
    let moves =
        values.into_iter().flat_map(|(opcode, value)| [opcode].into_iter().chain(value.to_le_bytes()));
    moves.chain([0xCD, 0x80]).collect()
}

/// With arguments that often work: descriptors, flags, and the paths that [`WITH_FILES`] has put on the stack.
fn file_or_signal_call(rng: &mut ChaCha8Rng) -> Vec<u8> {
    let numbers = [
        3, 4, 5, 6, 10, 12, 19, 27, 37, 38, 39, 40, 55, 63, 67, 91, 93, 104, 125, 133, 140, 141, 144, 162,
        163, 180, 181, 183, 186, 192, 194, 220, 295, 300,
    ];
    let mut code = vec![0xB8];
    code.extend(u32::to_le_bytes(*numbers.choose(rng).unwrap()));
    for opcode in [0xBB, 0xB9, 0xBA, 0xBE, 0xBF, 0xBD] {
        let (small, path) = (rng.random_range(0..6), 0xBFFF_F000 + 4 * rng.random_range(0..4));
        let value = *[small, small, 3, path, path, 0o102, 0xB7EF_E000, argument(rng)].choose(rng).unwrap();
        code.push(opcode);
        code.extend(value.to_le_bytes());
    }
    [code, vec![0xCD, 0x80]].concat()
}

/// Maps a file that is open as descriptor 3.
const WITH_FILES: &str = "mov ebx, 0xBFFFF000
    mov dword [ebx], 'a'
    mov dword [ebx + 4], 'b'
    mov dword [ebx + 8], 'b/a'
    mov dword [ebx + 12], '..'
    mov eax, 5
    mov ecx, 0o102
    mov edx, 0o666
    int 0x80
    mov eax, 192
    xor ebx, ebx
    mov ecx, 8192
    mov edx, 3
    mov esi, 1
    mov edi, 3
    int 0x80";

fn firmware_call(rng: &mut ChaCha8Rng) -> Vec<u8> {
    let vector = *[0x10, 0x10, 0x13, 0x13, 0x15, 0x16, 0x1A, 0x21, 0x21].choose(rng).unwrap();
    let function = if rng.random() { rng.random_range(0..0x14) } else { rng.random_range(0x25..0x6D) };
    let moves =
        [0xB8, 0xB9, 0xBA, 0xBB, 0xBE].map(|opcode| [opcode, argument(rng) as u8, argument(rng) as u8]);
    [moves.as_flattened(), &[0xB4, function, 0xCD, vector]].concat()
}

const LINUX: &str = "section .text\nglobal _start\n_start:";

#[test]
fn linux() {
    survives(Kind::Linux, LINUX, bytes);
    survives(Kind::Linux, LINUX, system_call);
    survives(Kind::Linux, &format!("{LINUX}\n{WITH_FILES}"), file_or_signal_call);
}

#[test]
fn multiboot() {
    survives(Kind::Multiboot, PROTECTED_MODE, bytes);
}

#[test]
fn boot() {
    survives(Kind::Boot, "org 0x7C00", bytes);
    survives(Kind::Boot, "org 0x7C00", firmware_call);
}

#[test]
fn dos() {
    survives(Kind::Dos, &format!("org 0x100\n{REAL_MODE}"), bytes);
    survives(Kind::Dos, "org 0x100", firmware_call);
}

#[test]
fn rom() {
    survives(Kind::Rom, "", bytes);
}
