//! Linux processes, written in assembly.

use syndrome_vm::{Engine, Kind, Likeness, Machine, Pause, Register, Stop};

use crate::flip;
use crate::guest::{Guest, Outcome};

/// `sys NUMBER, ARGUMENTS…` makes a call. The process exits with the low byte of the last result.
fn process(code: &str) -> Guest {
    let source = format!(
        "%macro sys 1-6 0, 0, 0, 0, 0
            mov edi, %6
            mov esi, %5
            mov edx, %4
            mov ecx, %3
            mov ebx, %2
            mov eax, %1
            int 0x80
        %endmacro
        {code}
        sys 1, eax
        section .data
        text: db 'hello', 0
        buffer: times 100 db 0"
    );
    Guest::assemble(Kind::Linux, &source)
}

const fn errno(number: u8) -> u8 {
    number.wrapping_neg()
}

/// Each with its exit status, which `the_host_kernel_agrees` confirms.
const CASES: &[(&str, u8)] = &[
    ("sys 4, 1, 0, 5", errno(14)),
    ("sys 4, 9, text, 5", errno(9)),
    ("sys 6, 1\nsys 4, 1, text, 5", errno(9)),
    ("sys 6, 0\nsys 41, 1\nsys 4, eax, text, 5\nadd eax, ebx", 5),
    ("sys 63, 9, 1", errno(9)),
    ("sys 3, 0, buffer, 5", 0),
    ("sys 5, text", errno(2)),
    (
        "sys 8, text, 0o644\nsys 4, eax, text, 5\nsys 5, text\nsys 3, eax, buffer, 9\nadd al, [buffer]",
        5 + b'h',
    ),
    ("sys 8, text, 0o644\nsys 10, text\nsys 33, text", errno(2)),
    ("sys 39, text, 0o755\nsys 8, text", errno(21)),
    ("sys 55, 1, 0, 20", 20),
    ("sys 999", errno(38)),
    ("mov eax, [0]", 139),
    ("mov [_start], al", 139),
    ("hlt", 139),
    ("in al, 0x60", 139),
    ("int 0x21", 139),
    ("int3", 133),
    ("ud2", 132),
    ("again: call again", 139),
    ("mov al, [gs:0]", 139),
    // The break grows, and what it gave back is zero when it comes again.
    ("sys 45\nlea ebp, [eax + 9000]\nsys 45, ebp\nmov byte [ebp - 1], 7\nmov al, [ebp - 1]", 7),
    (
        "sys 45\nmov [buffer], eax\nlea ebp, [eax + 9000]\nsys 45, ebp\nmov byte [ebp - 1], 7
         sys 45, [buffer]\nsys 45, ebp\nmov al, [ebp - 1]",
        0,
    ),
    ("sys 192, 0, 8192, 3, 0x22, -1\nmov byte [eax + 8191], 9\nmov al, [eax + 8191]", 9),
    ("sys 192, 0, 4096, 0, 0x22, -1\nmov al, [eax]", 139),
    ("sys 192, 0, 0, 3, 0x22, -1", errno(22)),
    ("sys 192, 0, 4096, 3, 0x22, -1\nmov ebp, eax\nmov [ebp], al\nsys 91, ebp, 4096\nmov al, [ebp]", 139),
    ("sys 192, 0, 4096, 3, 0x22, -1\nmov ebp, eax\nmov [ebp], al\nsys 125, ebp, 1, 1\nmov [ebp], al", 139),
    ("sys 192, 0, 4096, 3, 0x22, -1\nmov ebp, eax\ninc byte [ebp]\nsys 219, ebp, 4096, 4\nmov al, [ebp]", 0),
    ("sys 192, 0, 4096, 7, 0x22, -1\nmov dword [eax], 0xC305B0\ncall eax", 5),
    ("sys 192, 0, 4096, 3, 0x22, -1\nsys 192, eax, 4096, 3, 0x100022, -1", errno(17)),
    ("sys 125, 0x20000000, 4096, 1", errno(12)),
    // Thread-local storage, based at `text`.
    (
        "push 0x51\npush 0xFFFFF\npush text\npush -1\nsys 243, esp
         pop eax\nlea eax, [eax * 8 + 3]\nmov gs, eax\nmov al, [gs:1]",
        b'e',
    ),
    ("sys 20\nsys 37, eax, 15", 143),
    ("sys 48, 15, 1\nsys 20\nsys 37, eax, 15", 0),
    // Handlers: one that exits with its argument, one that faults again, and one that has no stack.
    ("sys 48, 11, handler\nhlt\nhandler: mov eax, [esp + 4]", 11),
    ("sys 48, 4, handler\nhandler: ud2", 132),
    ("sys 48, 11, handler\nagain: call again\nhandler:", 139),
    ("sys 48, 11, 1\nhlt", 139),
    ("sys 48, 14, handler\nsys 27, 1\nsys 29\njmp done\nhandler: ret\ndone:", errno(4)),
    ("push 1000\npush 0\npush 0\npush 0\nsys 104, 0, esp\njmp $", 142),
    ("xor esp, esp\nsys 173", 139),
];

#[test]
fn calls_and_faults_end_as_on_linux() {
    for &(code, status) in CASES {
        assert_eq!(process(code).run().status, status, "{code}");
    }
}

#[cfg(all(target_os = "linux", any(target_arch = "x86", target_arch = "x86_64")))]
#[test]
#[ignore = "runs 32-bit programs on the host"]
fn the_host_kernel_agrees() {
    for &(code, status) in CASES {
        assert_eq!(crate::host::run(&process(code)).status, status, "{code}");
    }
}

#[test]
fn data_runs_only_without_a_stack_header() {
    const PT_GNU_STACK: [u8; 4] = 0x6474_E551_u32.to_le_bytes();
    let guest = process("mov dword [buffer], 0xC305B0\ncall buffer");
    assert_eq!(guest.run().status, 139);
    let mut file = guest.program.bytes().to_vec();
    let header = file.windows(4).position(|bytes| bytes == PT_GNU_STACK).unwrap();
    file[header..header + 4].fill(0);
    assert_eq!(Guest::new(Kind::Linux, file).run().status, 5);
}

#[test]
fn the_streams_stay_apart() {
    let outcome = process("sys 4, 1, text, 5\nsys 4, 2, text, 2").run();
    assert_eq!((&*outcome.text(), &outcome.stderr[..], outcome.status), ("hello", &b"he"[..], 2));
}

#[test]
fn the_stack_holds_the_arguments() {
    let guest = process("mov ebp, esp\nsys 4, 1, [ebp + 4], 9\nmov eax, [ebp]\nadd eax, [ebp + 16]");
    let outcome = guest.arguments(&["a", "bc"]).run();
    assert_eq!((&*outcome.text(), outcome.status), ("test\0a\0bc", 3));
}

#[test]
fn reads_do_not_depend_on_how_input_arrives() {
    let guest = process(
        "again: sys 3, 0, buffer, 6\nmov ebp, eax\nmov byte [buffer + eax], '|'\ninc eax\nsys 4, 1, buffer, eax\ntest ebp, ebp\njnz again",
    );
    for size in [1, 2, 5, 100] {
        let mut machine = guest.machine(Engine::default());
        machine.set_input_open(true);
        for chunk in b"one\na long line\nend".chunks(size) {
            assert_eq!(machine.run(1000), Pause::Input);
            machine.queue_input(chunk);
        }
        machine.set_input_open(false);
        assert_eq!(Outcome::of(machine, 1000).text(), "one\n|a long| line\n|end||");
    }
}

#[test]
fn buffers_pass_the_decoder() {
    let guest = process("sys 4, 1, text, 5");
    let text = guest.program.debug_info().symbol("text").unwrap().address;
    let single = guest.run_after(|machine| flip(machine, text, &[3]));
    assert_eq!((&*single.text(), single.corrected), ("hello", 1));
    let double = guest.run_after(|machine| flip(machine, text, &[3, 5]));
    assert_eq!((&*double.text(), double.stop), ("", Some(Stop::Nmi)));
    assert_eq!(guest.run_after(|machine| flip(machine, text.offset(5), &[3, 5])).text(), "hello");
}

/// The handler is `void (int, siginfo_t *, void *)`. It writes the word afresh, and the read is tried again.
#[test]
fn a_sigbus_handler_gets_an_uncorrectable_error() {
    let guest = process(
        "push 0\npush 4\npush 0\npush handler\nsys 67, 7, esp
         mov al, [text + 1]\nsys 4, 1, text, 5\nsys 4, 1, buffer, 12\njmp done
         handler: mov esi, [esp + 8]\nmov edi, [esi + 12]\nmov byte [edi], '?'
         add esi, 8\nmov edi, buffer\nmovsd\nmovsd\nmovsd\nret\ndone:",
    );
    let text = guest.program.debug_info().symbol("text").unwrap().address;
    let outcome =
        guest.run_after(|machine| [1, 3].into_iter().for_each(|at| flip(machine, text.offset(at), &[3, 5])));
    // BUS_MCEERR_AR, the address of the last error, and the bits of a page's offset.
    let info = [4, text.0 + 3, 12].map(u32::to_le_bytes);
    assert_eq!(outcome.stdout, [b"h?l?o", info.as_flattened()].concat());
}

#[test]
fn a_pause_that_nothing_can_end_halts() {
    let outcome = process("sys 29").run();
    assert_eq!((outcome.stop, outcome.notices.len()), (Some(Stop::Halt), 1));
}

#[test]
fn a_missing_call_is_reported_once() {
    let notices = process("sys 2\nsys 2").run().notices;
    assert_eq!(notices, ["system call 2 (fork) is not supported; it returned ENOSYS"]);
}

#[test]
fn no_host_file_opens() {
    let outcome = process("sys 5, path\njmp done\npath: db 'Cargo.toml', 0\ndone:").run();
    assert_eq!(outcome.status, errno(2));
    assert!(outcome.notices[0].contains("Cargo.toml"));
}

#[test]
fn a_full_disk_gives_enospc() {
    let outcome = process("sys 8, text, 0o644\nsys 93, 3, (256 << 20) - 2\nsys 19, 3, 0, 2\nsys 4, 3, text, 5\nmov ebp, eax\nsys 4, 3, text, 5").run();
    assert_eq!((outcome.register(Register::Ebp), outcome.status), (2, errno(28)));
    assert!(outcome.notices[0].contains("256 MiB"));
    let until_refused = |calls: &str| {
        let outcome =
            process(&format!("xor ebp, ebp\nagain: {calls}\ninc ebp\ntest eax, eax\njns again")).run();
        (outcome.register(Register::Ebp) - 1, outcome.status)
    };
    let name = "mov eax, ebp\nshl eax, 1\nshr al, 1\nor ax, 0x8080\nmov [buffer], ax";
    assert_eq!(until_refused(&format!("{name}\nsys 39, buffer, 0o755")), (10_000, errno(28)));
    // The working folder has two of the 32 names.
    assert_eq!(until_refused("sys 12, text\nsys 39, text, 0o755"), (30, errno(28)));
}

#[test]
fn the_devices_are_not_the_disk() {
    for (path, status) in [("/dev/full", errno(28)), ("/dev/other", errno(13))] {
        let code = format!(
            "sys 8, path\ntest eax, eax\njs done\nsys 4, 3, text, 1\njmp done\npath: db '{path}', 0\ndone:"
        );
        let outcome = process(&code).run();
        assert_eq!((outcome.status, outcome.notices.len()), (status, 0));
    }
}

#[test]
fn the_limit_on_descriptors_is_told() {
    for (is_basic, limit) in [(false, 1024), (true, u32::MAX)] {
        let mut guest = process("sys 191, 7, buffer\nmov ebp, [buffer]");
        guest.config.basic_services = is_basic;
        assert_eq!(guest.run().register(Register::Ebp), limit);
    }
}

#[test]
fn a_folder_has_a_link_for_each_folder_in_it() {
    let mut guest = process("sys 195, text, buffer\nmov eax, [buffer + 20]");
    guest.config.files.add_file(b"hello/inner/file", b"").unwrap();
    guest.config.files.add_file(b"hello/file", b"").unwrap();
    assert_eq!(guest.run().status, 3);
}

#[test]
fn files_go_back_with_a_snapshot() {
    let mut guest = process("sys 5, text, 1\nsys 4, eax, text, 2\nsys 10, text");
    guest.config.files.add_file(b"hello", b"given").unwrap();
    let mut machine = guest.machine(Engine::default());
    let start = machine.snapshot();
    machine.run(14);
    assert_eq!(machine.written_files().read(b"hello").unwrap(), b"heven");
    let written = machine.snapshot();
    machine.run(100);
    assert_eq!(machine.files().paths().count(), 0);
    machine.restore(&start);
    assert_eq!((machine.files(), machine.written_files().paths().count()), (guest.config.files, 0));
    machine.run(14);
    assert_eq!(machine.compare(&written), Likeness::Same);
}

#[test]
fn the_basic_services_are_those_of_the_first_release() {
    for (code, status) in [
        ("sys 8, text, 0o644", errno(2)),
        ("sys 39, text", errno(38)),
        ("sys 48, 11, handler\nhlt\nhandler:", 139),
        ("sys 48, 15, handler\nsys 37, 0, 15\nhandler:", 143),
        ("sys 63, 1, 16", errno(9)),
        ("sys 55, 1, 0, 5", errno(22)),
        ("sys 192, 0, 4096, 1, 2, 9", errno(19)),
    ] {
        let mut guest = process(code);
        guest.config.basic_services = true;
        assert_eq!(guest.run().status, status, "{code}");
    }
}

#[test]
fn time_comes_from_steps_and_random_bytes_from_the_seed() {
    let mut guest = process("sys 355, buffer, 8\nsys 265, 1, buffer + 8\nsys 4, 1, buffer, 16");
    let first = guest.run().stdout;
    // SplitMix64's third output from seed 0; AT_RANDOM took two. Then 13 steps of 10 ns.
    assert_eq!(first, [0x06C4_5D18_8009_454F_u64.to_le_bytes(), (130_u64 << 32).to_le_bytes()].concat());
    guest.config.seed = 1;
    assert_ne!(guest.run().stdout, first);
}

#[test]
fn memory_runs_out_cleanly() {
    assert_eq!(process("sys 192, 0, 1 << 30, 3, 0x22, -1").run().register(Register::Ebx), -12_i32 as u32);
    let mut guest = process("section .bss\nresb 100 << 20\nsection .text\nmov al, 3");
    assert_eq!(guest.run().status, 3);
    guest.config.memory_bytes = Some(16 << 20);
    let error = Machine::new(&guest.program, &guest.config).err().unwrap();
    assert!(error.to_string().contains("--mem 109M"), "{error}");
}
