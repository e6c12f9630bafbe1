//! `syndrome disk`, `--disk`, and faults in sectors.

use std::time::Duration;

use crate::Folder;

/// Reads sector 1 twice, rewrites it with FF, and reads it again. Prints 1 for each failure, and else 0.
const RETRY: &str = "
        call .read
        call .read
        call fill
        mov eax, 1
        call write_sector
        call .read
        mov al, 0
        ret
.read:  mov eax, 1
        call read_sector
        setc al
        jmp put_decimal
fill:   mov edi, sector
        mov ecx, 512
        mov al, 0xFF
        rep stosb
        ret";

/// Writes a rising count to each of 2048 sectors, for ever. Prints a dot after each pass.
const SCRIBBLE: &str = "
        xor eax, eax
.next:  inc dword [sector]
        call write_sector
        inc eax
        and eax, 2047
        jnz .next
        mov al, '.'
        call put_byte
        jmp main";

fn with_disk(main: &str) -> Folder {
    let folder = Folder::with_guest(main);
    folder.run("disk new a.img").says(0, "");
    folder
}

#[test]
fn check_finds_what_corrupt_did_until_the_image_is_sealed_again() {
    let folder = with_disk("");
    assert_eq!((folder.read("a.img"), folder.run("disk check a.img").status), (vec![0; 1 << 20], 0));
    folder.run("disk corrupt a.img --sector 7 --bits 3+8-9").says(0, "");
    assert_eq!(folder.read("a.img")[7 * 512..][..3], [8, 3, 0]);
    let check = folder.run("disk check a.img");
    check.says(1, "syndrome disk seal a.img");
    assert_eq!(check.text(), "sector 7: bad CRC\na.img: 2048 sectors, 1 bad\n");
    folder.run("disk seal a.img").says(0, "");
    folder.run("disk check a.img").says(0, "");
}

#[test]
fn each_fault_fails_the_reads_that_it_should() {
    let folder = with_disk(RETRY);
    for (options, failures) in [
        ("", "000"),
        (" --fault flip,disk=1,bits=4095", "110"),
        (" --fault flip,disk=1,cells=4127", "110"),
        (" --fault burst,disk=1,bits=100,len=32", "110"),
        (" --fault set,disk=1,value=0x0100", "110"),
        (" --fault stuck0,disk=1,bits=7", "001"),
        (" --fault stuck0,disk=1,bits=7,for=10", "000"),
        (" --fault transient,disk=1", "100"),
        (" --fault flip,disk=2", "000"),
        (",rs --fault burst,disk=1,bits=103,len=121", "000"),
        (",rs --fault burst,disk=1,bits=103,len=200", "110"),
    ] {
        assert_eq!(folder.run(&format!("run guest.asm --disk a.img{options}")).text(), failures, "{options}");
    }
}

#[test]
fn the_run_tells_what_became_of_a_fault() {
    let folder = with_disk(RETRY);
    for (fault, status, message) in [
        ("flip,disk=1", 0, "sector 1 of drive 0 failed its CRC"),
        ("flip,disk=2", 0, "never read"),
        ("flip,disk=1,at=fill", 0, "overwritten"),
        ("flip,disk=2048", 2, "sectors 0 to 2047"),
        ("flip,disk=1,drive=1", 2, "--disk"),
        ("flip,disk=1,bits=4096", 2, "bits 0 to 4095"),
    ] {
        folder.run(&format!("run guest.asm --disk a.img --fault {fault}")).says(status, message);
    }
}

#[test]
fn random_flips_can_fall_on_the_disk() {
    let folder = Folder::with_guest(RETRY);
    folder.write("a.img", [0; 1024]);
    assert_eq!(folder.run("run guest.asm --disk a.img --rate 50000 --target disk").text(), "111");
}

#[test]
fn only_save_changes_the_file_and_never_with_injected_damage() {
    let folder = with_disk(RETRY);
    folder.run("run guest.asm --disk a.img").says(0, "a.img,save");
    let mut expected = vec![0; 1 << 20];
    assert!(folder.read("a.img") == expected);
    folder.run("run guest.asm --disk a.img,save --fault stuck0,disk=1 --fault flip,disk=2").says(0, "");
    expected[512..1024].fill(0xFF);
    assert!(folder.read("a.img") == expected);
    folder.run("disk check a.img").says(0, "");
}

#[test]
fn a_sector_that_is_bad_in_the_file_is_bad_until_the_guest_rewrites_it() {
    for (seal, failures) in [("", "110"), ("--rs", "000")] {
        let folder = with_disk(RETRY);
        folder.run(&format!("disk seal a.img {seal}")).says(0, "");
        folder.run("disk corrupt a.img --sector 1 --bits 0-31").says(0, "");
        let run = folder.run("run guest.asm --disk a.img,save");
        run.says(0, "syndrome disk seal a.img");
        assert_eq!(run.text(), failures);
        folder.run("disk check a.img").says(0, "");
    }
}

#[test]
fn an_image_in_use_is_refused_and_a_killed_run_leaves_it_consistent() {
    let folder = with_disk(SCRIBBLE);
    let mut running = folder.start("run guest.asm --disk a.img,save");
    running.receive(1);
    for line in ["run guest.asm --disk a.img", "disk seal a.img", "disk corrupt a.img"] {
        folder.run(line).says(2, "a.img: it is in use");
    }
    while folder.read("a.img")[..4] == [0; 4] {
        assert!(running.child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(1));
    }
    drop(running);
    folder.run("disk check a.img").says(0, "");
}

#[test]
fn a_boot_image_has_its_crc_file_and_can_be_saved() {
    // Writes itself to sector 1 through the BIOS, after exiting with the BIOS's status if that cannot be read.
    let code = "mov ax, 0x0201\n mov bx, 0x8000\n mov cx, 2\n int 0x13\n mov al, ah\n jc done
        mov ax, 0x0301\n mov bx, 0x7C00\n int 0x13\n mov al, 0\n done: out 0xF4, al
        times 510 - ($ - $$) db 0\n dw 0xAA55\n times 512 db 0";
    let folder = Folder::new();
    folder.write("os.img", crate::guest::assemble(syndrome_vm::Kind::Boot, &format!("org 0x7C00\n{code}")));
    folder.run("run os.img --disk os.img,save").says(0, "");
    let image = folder.read("os.img");
    assert_eq!(image[..512], image[512..]);
    folder.run("disk corrupt os.img --sector 1").says(0, "");
    folder.run("run os.img").says(0x10, "sector 1 of drive 0 failed its CRC");
}

#[test]
fn odd_files_are_handled_or_refused_by_name() {
    let folder = with_disk(RETRY);
    folder.write("odd.img", [7; 700]);
    assert_eq!(folder.run("run guest.asm --disk odd.img").text(), "000");
    folder.write("empty.img", "");
    folder.write("a.img", [0; 4096]);
    folder.write("junk.img", [0; 512]);
    folder.write("junk.img.crc", "junk");
    let mut permissions = folder.path("odd.img").metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(folder.path("odd.img"), permissions).unwrap();
    for (line, message) in [
        ("run guest.asm --disk empty.img", "empty.img: the image is empty"),
        ("run guest.asm --disk missing.img", "missing.img"),
        ("run guest.asm --disk .", "not a regular file"),
        ("run guest.asm --disk odd.img,save", "odd.img: it is read-only"),
        ("run guest.asm --disk odd.img,keep", "choose save or rs"),
        ("run guest.asm --disk a.img", "older image, so run `syndrome disk seal a.img` again"),
        ("run guest.asm --disk junk.img", "junk.img.crc: it is damaged"),
        ("run guest.asm --disk odd.img --disk odd.img --disk odd.img", "takes 2 disks"),
        ("run guest.asm --disk odd.img --serial file:odd.img", "is an input"),
        ("disk check odd.img", "no CRC file"),
        ("disk new odd.img", "cannot create odd.img"),
        ("disk new big.img --size 3G", "2G"),
    ] {
        folder.run(line).says(2, message);
    }
}

#[test]
fn sealing_again_keeps_reed_solomon() {
    let folder = Folder::new();
    for line in ["disk new a.img --rs --size 4K", "disk seal a.img", "disk corrupt a.img --bits 0-20"] {
        assert_eq!(folder.run(line).status, 0, "{line}");
    }
    assert!(folder.run("disk check a.img").text().contains("Reed-Solomon corrects it"));
}
