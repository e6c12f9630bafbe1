//! The ways in which first courses write a program. The answers are worked out by hand.

use super::Folder;

#[track_caller]
fn run(source: &str, input: &str) -> (String, i32) {
    let ran = Folder::with(&[("x.asm", source), ("input", input)]).syndrome("run x.asm -- one two");
    assert!(!ran.stderr.contains("x.asm:"), "{}", ran.stderr);
    (ran.stdout, ran.status)
}

#[test]
fn main_gets_its_arguments_and_gives_the_status() {
    let source = "global main\nextern puts\nmain: mov eax, [esp + 8]\npush dword [eax + 8]\ncall puts wrt ..plt\n\
        pop eax\nlea eax, [esp + 4]\nand eax, 15\nadd eax, [esp + 4]\nret\n\
        section .note.GNU-stack noalloc noexec nowrite progbits";
    assert_eq!(run(source, ""), ("two\n".into(), 3));
}

#[test]
fn floats_are_read_computed_and_printed() {
    let source = "global main\nextern scanf, sqrt, printf\nsection .data\nin_: db '%lf', 0\nout_: db '%.17g %.2f', 0\n\
        section .text\nmain: sub esp, 16\npush esp\npush in_\ncall scanf\nadd esp, 8\ncall sqrt\n\
        fstp qword [esp + 8]\npush out_\ncall printf\nadd esp, 20\nret";
    assert_eq!(run(source, "1e-1"), ("0.10000000000000001 0.32".into(), 24));
}

#[test]
fn nothing_is_lost_when_a_program_leaves_by_a_system_call() {
    let source = "global _start\nextern printf\n_start: push -5\npush text\ncall printf\n\
        mov eax, 1\nmov ebx, 9\nint 0x80\nsection .data\ntext: db '[%04d]', 0";
    assert_eq!(run(source, ""), ("[-005]".into(), 9));
}

#[test]
fn names_with_underscores_are_cs() {
    let source = "global _main\nextern _putchar, _exit, _atexit\n_main: push bye\ncall _atexit\npush 4\ncall _exit\n\
        bye: push '!'\ncall _putchar\npop eax\nret";
    assert_eq!(run(source, ""), ("!".into(), 4));
}

#[test]
fn imported_functions_are_called_through_pointers() {
    let source = "bits 32\nglobal start\nextern exit, printf, scanf\nimport exit msvcrt.dll\n\
        import printf msvcrt.dll\nimport scanf msvcrt.dll\n\
        segment data use32 class=data\nn dd 0\ndecimal db '%d', 0\nhex db '%#x', 0\nimport db 0\n\
        segment code use32 class=code\nstart: push n\npush decimal\ncall [scanf]\n\
        push dword [n]\npush hex\ncall [printf]\npush 0\ncall [exit]";
    assert_eq!(run(source, " 255\n"), ("0xff".into(), 0));
}

#[test]
fn a_loop_called_start_is_not_the_entry() {
    assert_eq!(
        run("global main\nmain: mov ecx, 3\nxor eax, eax\nstart: add eax, ecx\nloop start\nret", "").1,
        6
    );
}

#[test]
fn carters_routines_keep_registers_and_flags() {
    let source = "%include 'asm_io.inc'\nsegment .data\nsum db 'sum ', 0\nsegment .text\nglobal asm_main\n\
        asm_main: call read_int\nmov ecx, eax\ncall read_int\nadd ecx, eax\nmov eax, sum\ncall print_string\n\
        mov eax, ecx\ncall print_int\ncall read_char\ncall print_char\ncall print_nl\n\
        mov ebx, 0xB\ndump_regs 7\ndump_mem 8, sum, 0\nxor eax, eax\nret";
    let (output, status) = run(source, "-1 0x11;");
    assert!(
        output.starts_with("sum 16;\nRegister Dump # 7\nEAX = 0000003B EBX = 0000000B ECX = 00000010"),
        "{output}"
    );
    assert!(output.contains("FLAGS = 0213             AF    CF\nMemory Dump # 8"), "{output}");
    assert!(output.contains(" 73 75 6D 20 00 ") && output.contains("\"sum ?"), "{output}");
    assert_eq!(status, 0);
}

#[test]
fn sasms_macros_take_registers_names_addresses_and_constants() {
    let source = "%include 'io.inc'\nsection .bss\nsmall resw 1\nline resb 8\nsection .text\nglobal CMAIN\n\
        CMAIN: GET_DEC 1, ecx\nGET_HEX 2, small\nGET_CHAR dl\nGET_STRING line, 4\npush 77\n.local:\n\
        PRINT_DEC 4, ecx\nPRINT_CHAR dl\nPRINT_UDEC 1, cl\nPRINT_CHAR ' '\nPRINT_DEC 2, small\nPRINT_STRING `|`\n\
        PRINT_HEX 4, [esp]\nPRINT_STRING [line + 1]\nPRINT_DEC 4, -3\nNEWLINE\npop eax\nret\njmp .local";
    assert_eq!(run(source, "-2 fffe/abcdef"), ("-2/254 -2|4dbc-3\n".into(), 77));
    let source = "global main\nextern io_get_dec, io_print_hex\nmain: call io_get_dec\ncall io_print_hex\nmov al, 0\nret";
    assert_eq!(run(source, "171"), ("ab".into(), 0));
}

#[test]
fn a_file_is_written_and_read_back() {
    let source = "global main\nextern fopen, fprintf, fscanf, rewind, fclose\n\
        section .data\nname: db 'notes.txt', 0\nmode: db 'w+', 0\nhex: db '%x', 0\ndecimal: db '%d', 0\nn: dd 0\n\
        section .text\nmain: push mode\npush name\ncall fopen\nmov ebx, eax\npush 0x42\npush hex\npush ebx\n\
        call fprintf\ncall rewind\npush n\npush decimal\npush ebx\ncall fscanf\ncall fclose\nadd esp, 32\n\
        add eax, [n]\nret";
    assert_eq!(run(source, "").1, 42);
}

#[test]
fn rand_begins_as_glibcs_does() {
    let source = "global main\nextern rand, printf\nmain: call rand\npush eax\ncall rand\npush eax\npush text\n\
        call printf\nadd esp, 12\nret\ntext: db '%d %d', 0";
    assert_eq!(run(source, "").0, "846930886 1804289383");
}

#[test]
fn a_block_that_is_freed_twice_ends_the_program() {
    let source =
        "global main\nextern malloc, free\nmain: push 5\ncall malloc\npush eax\ncall free\ncall free";
    let ran = Folder::with(&[("x.asm", source)]).syndrome("run x.asm");
    assert!(ran.status == 134 && ran.stderr.contains("double free"), "{}", ran.stderr);
}

#[test]
fn an_unused_start_is_the_entry_unless_the_library_is_wanted() {
    let source = "global main\nmain: mov ebx, 3\nstart: add ebx, 4\nmov eax, 1\nint 0x80";
    assert_eq!(run(source, "").1, 4);
    assert_eq!(run(&format!("extern exit\n{source}\ncall exit"), "").1, 7);
}

/// What glibc does with each on the host.
#[test]
fn scanf_faults_at_a_null_pointer_for_a_number_and_gives_up_for_text() {
    for (format, status) in [("%d", 139), ("%lf", 139), ("%n", 139), ("%s", 0), ("%c", 0), ("%*d", 0)] {
        let source = format!(
            "global main\nextern scanf\nmain: push 0\npush format\ncall scanf\nadd esp, 8\nret\n\
            format: db '{format}', 0"
        );
        assert_eq!(run(&source, "42").1, status, "{format}");
    }
}
