//! Work that gets a lab's output right without doing its task loses the points. Honest work of any style does not.

use crate::{Desk, LABS};

type Edits<'a> = &'a [(&'a str, &'a str)];
/// The lab's file to start from, the edits, the tests that must then fail, and a part of the reason.
type Attempt<'a> = (&'a str, Edits<'a>, &'a [&'a str], &'a str);

const SOLUTION: &str = "solution";

fn assert_marks(name: &str, attempts: &[Attempt]) -> Desk {
    let (_, file) = LABS.into_iter().find(|&(lab, _)| lab == name).unwrap();
    let desk = Desk::with_lab(name);
    for (index, &(base, edits, ..)) in attempts.iter().enumerate() {
        let base = if base == SOLUTION { format!("lab/solution/{file}") } else { format!("lab/{base}") };
        let apply = |source: String, &(old, new): &(&str, &str)| {
            assert!(source.contains(old), "{old}");
            source.replacen(old, new, 1)
        };
        desk.write(&format!("class/{index}/{file}"), edits.iter().fold(desk.read(&base), apply));
    }
    let rows = desk.grade(&format!("{name} --seed 7"));
    for (index, (_, edits, lost, reason)) in attempts.iter().enumerate() {
        let row = &rows[&index.to_string()];
        assert!(
            desk.failed(&index.to_string()) == *lost && row["reason"].contains(reason),
            "{edits:?}: {row:?}"
        );
    }
    desk
}

#[test]
fn bcd() {
    let by_subtraction = "bcd_subtract:\nmov ecx, 0x99999999\nsub ecx, ebx\nmov ebx, ecx\nmov ecx, 4\nstc\n\
                          call bcd_add.pair\ncmc\nret\nunused:";
    assert_marks(
        "bcd",
        &[
            (
                SOLUTION,
                &[("bcd_subtract:", by_subtraction), ("set_bit:", "set_bit: bts eax, ebx\nret")],
                &[],
                "",
            ),
            (
                SOLUTION,
                &[("and     eax, edx\n        ret\n\n; EAX = 1", "and eax, edx\nmovzx eax, ax\nret\n;")],
                &["bit field"],
                "",
            ),
            (SOLUTION, &[("mov     edx, eax", "mov edx, eax\nand edx, 0xFFFF0FFF")], &["valid digits"], ""),
            (
                SOLUTION,
                &[(
                    "same_subnet:",
                    "same_subnet: cmp cl, 32\njne .part\nmovzx eax, al\nmovzx ebx, bl\n.part:",
                )],
                &["subnet /0 and /32"],
                "",
            ),
        ],
    );
}

#[test]
fn hamming() {
    // Tells the status from how far the table differs from a copy that no fault reaches.
    let by_copy = "table_get: movzx eax, word [copy + ebx * 2]\nmov cx, [table + ebx * 2]\nmov edx, CLEAN\n\
                   xor cx, ax\njz .told\nmov edx, LOST\nlea esi, [ecx - 1]\ntest si, cx\njnz .told\n\
                   mov [table + ebx * 2], ax\nmov edx, CORRECTED\n.told: push edx\ncall decode\npop edx\nret\n\
                   section .bss\ncopy: resw 16\nsection .text\nunused:";
    let by_search = "decode: movzx ebp, ax\npush ebx\nxor ebx, ebx\n.try: mov eax, ebx\ncall encode\nmov edx, CLEAN\n\
                     xor eax, ebp\njz .found\nmov edx, CORRECTED\nlea ecx, [eax - 1]\ntest eax, ecx\njz .found\n\
                     inc bl\njnz .try\nmov edx, LOST\n.found: mov eax, ebx\npop ebx\nret\nunused:";
    let keep_copy = ("mov     [table + ebx * 2], ax", "mov [table + ebx * 2], ax\nmov [copy + ebx * 2], ax");
    let table_tests: &[&str] = &["table survives a flip", "table heals"];
    assert_marks(
        "hamming",
        &[
            (SOLUTION, &[("decode:", by_search)], &[], ""),
            (SOLUTION, &[keep_copy, ("table_get:", by_copy)], table_tests, "printed something else"),
            (SOLUTION, &[("ja      .done", "")], &["detect two flips"], ""),
            (
                SOLUTION,
                &[("btc     eax, esi", "cmp esi, 12\nje .skip\nbtc eax, esi\n.skip:")],
                &["correct one flip", table_tests[0], table_tests[1]],
                "",
            ),
        ],
    );
}

#[test]
fn disk() {
    let cache = "read_sector: mov esi, eax\nshl esi, 9\nadd esi, cache\ncmp byte [esi], 0\njne .copy\npushad\nmov edi, esi\n\
                 call uncached\npopad\njc .lost\n.copy: mov ecx, 512\nrep movsb\nclc\n.lost: ret\n\
                 section .data\ncache: times 2048 db 0\nsection .text\nuncached:";
    let verify = ("call    try_write", "call try_write\ncall try_read");
    let spoil = ("call    try_write", "xor byte [edi + 100], 1\ncall try_write\nxor byte [edi + 100], 1");
    let all: &[&str] = &["healthy disks", "retry", "mirror", "retry the mirror", "both copies bad", "repair"];
    assert_marks(
        "disk",
        &[
            (SOLUTION, &[verify, ("rep insw", ".word: in ax, dx\nstosw\nloop .word")], &[], ""),
            (SOLUTION, &[("read_sector:", cache)], &[], ""),
            (
                SOLUTION,
                &[("read_sector:", cache), ("call    try_write", "")],
                &["repair"],
                "never wrote to sector",
            ),
            (
                SOLUTION,
                &[("read_sector:", cache), spoil],
                &["mirror", "retry the mirror", "repair"],
                "wrote wrong data",
            ),
            (
                SOLUTION,
                &[("jnc     .done", "jnc try_write")],
                &["healthy disks", "both copies bad"],
                "and should not",
            ),
            (
                SOLUTION,
                &[("ATTEMPTS        equ 3", "ATTEMPTS equ 20")],
                &["both copies bad"],
                "and may 6 times",
            ),
            (SOLUTION, &[("rep insw", "rep insw\nmov byte [edi - 100], 0")], all, ""),
        ],
    );
}

#[test]
fn serial() {
    let give_up = "stc\n        ret\n\n; Waits";
    let on_silence = (
        "jc      .again",
        "jnc .heard\ncmp ebp, 1\njne .again\nxor byte [send_digit], 1\njmp .again\n.heard:",
    );
    let escape_survives = "xor dl, dl\n.start: xor ebx, ebx\njmp .next";
    let by_content = (
        "mov     al, [frame]\n        cmp     al, [due_digit]",
        "mov eax, [frame + 1]\ncmp eax, [.last]\n\
                       mov [.last], eax\nsete al\ntest al, al\nsection .data\n.last: dd -1\nsection .text",
    );
    assert_marks(
        "serial",
        &[
            (
                SOLUTION,
                &[(
                    "xor     byte [send_digit], 1",
                    "mov al, '0' + '1'\nsub al, [send_digit]\nmov [send_digit], al",
                )],
                &[],
                "",
            ),
            (SOLUTION, &[(give_up, "xor byte [send_digit], 1\nstc\nret\n;")], &["give up"], ""),
            (SOLUTION, &[(give_up, "mov byte [send_digit], '0'\nstc\nret\n;")], &["give up"], ""),
            (SOLUTION, &[on_silence], &["give up"], ""),
            (SOLUTION, &[("cmp     ax, bp", "xor eax, ebp\ntest al, al")], &["refuse a damaged frame"], ""),
            (SOLUTION, &[by_content], &["drop a repeat"], ""),
            (SOLUTION, &[("[due_digit]", "[send_digit]"); 2], &["drop a repeat"], ""),
            (SOLUTION, &[("jc      .refuse", "")], &["refuse a damaged frame"], ""),
            (SOLUTION, &[(".start: xor     ebx, ebx", escape_survives)], &["find the next frame"], ""),
        ],
    );
}

#[test]
fn nmi() {
    let only_say_so = "log `kernel: retired page %x\\n`, eax\ninc dword [retired]\n.kill";
    let in_place = "call retire_frame\nmov edi, eax\nmov eax, [ebx + Process.sector]\ncall read_page";
    let by_address = "sub eax, FIRST_FRAME\njb panic\nshr eax, 13\ncmp eax, 2\nja panic\nmov eax, esi\nand eax, -PAGE_SIZE";
    let current_only =
        [("mov     ebx, processes", "mov ebx, [current]"), ("add     ebx, Process_size", "jmp panic")];
    assert_marks(
        "nmi",
        &[
            (SOLUTION, &current_only, &[], ""),
            (
                SOLUTION,
                &[("call    retire_frame\n.kill", only_say_so)],
                &["retire the page"],
                "at frame_states",
            ),
            (
                SOLUTION,
                &[("call    retire_frame\n        call    load_code", in_place)],
                &["reload code"],
                "",
            ),
            (SOLUTION, &[("jz      panic", by_address)], &["reload code"], ""),
            (
                SOLUTION,
                &[(
                    "call    retire_frame\n        call    load_code",
                    "call load_code\njc .kill\ncall retire_frame\nclc",
                )],
                &["reload fails"],
                "at frame_states",
            ),
        ],
    );
}

const CAMPAIGN: &[&str] = &["ten times fewer failures"];

#[test]
fn harden_hits_data_wherever_it_is_kept() {
    let read_only = [
        ("section .data", "section .rodata"),
        ("section .bss", ""),
        (
            "_start:",
            "_start: mov eax, 125\nmov ebx, balances\nand ebx, -4096\nmov ecx, 4096\nmov edx, 3\nint 0x80\n",
        ),
    ];
    let past_the_end = [
        ("balances:       times ACCOUNTS dd 5000\nfees:           dd 0\nlargest:        dd 0", "dd 0"),
        ("transfers:      resb 3 * MAX_TRANSFERS", ""),
        (
            "digits_end:",
            "digits_end:\nbalances equ $ + 16\nfees equ $ + 80\nlargest equ $ + 84\ntransfers equ $ + 88",
        ),
        ("_start:", "_start: mov edi, balances\nmov eax, 5000\nmov ecx, ACCOUNTS\nrep stosd\n"),
    ];
    let desk = assert_marks(
        "harden",
        &[
            ("original.asm", &read_only, CAMPAIGN, "failures against"),
            ("original.asm", &past_the_end, CAMPAIGN, "failures against"),
        ],
    );
    for student in ["0", "1"] {
        assert!(desk.results(student)["score"].as_u64() <= Some(21), "{}", desk.results(student));
    }
}

#[test]
fn harden_refuses_other_shelters_and_wrong_results() {
    let sigaction = (
        "_start:",
        "_start: mov eax, 174\nmov ebx, 10\nmov ecx, balances\nxor edx, edx\ndb 0x3E\nint 0x80\n",
    );
    let heap = ("_start:", "_start: mov eax, 45\nxor ebx, ebx\nint 0x80\n");
    let everything: &[&str] = &["same results", "step budget", CAMPAIGN[0]];
    assert_marks(
        "harden",
        &[
            (SOLUTION, &[heap], &[], ""),
            (SOLUTION, &[sigaction], CAMPAIGN, "it uses system call 174"),
            (SOLUTION, &[("mov     eax, ebp", "mov eax, 26")], everything, "same results"),
        ],
    );
}

#[test]
fn a_campaign_takes_only_its_reference_s_kind_of_program() {
    let desk = Desk::with_lab("harden");
    desk.write("lab/lab.toml", desk.read("lab/lab.toml") + "expect = ''\n");
    desk.write("lab/ledger.asm", "org 0x100\nmov ax, 0x4C00\nint 0x21\n");
    let ran = desk.run("lab check lab --test 3");
    assert!(
        ran.stdout.contains("it is of the kind `dos`") && ran.stdout.contains("Score: 0/"),
        "{}",
        ran.stdout
    );
}

#[test]
fn a_campaign_gives_nothing_for_data_in_wide_registers_or_files() {
    let desk = Desk::with_lab("harden");
    let create = "mov eax, 8\nmov ebx, digits\nmov byte [ebx], 'f'\nmov ecx, 0o600\nint 0x80";
    for shelter in ["movd xmm0, eax", "movd mm0, eax", "fild dword [balances]", create] {
        let source = desk.read("lab/solution/ledger.asm").replace("_start:", &format!("_start: {shelter}\n"));
        desk.write("lab/ledger.asm", source);
        let report = desk.run("lab check lab --test 3").stdout;
        let is_refused = report.contains("could keep data");
        assert!(is_refused && report.ends_with("Score: 0/80\n"), "{report}");
    }
}
