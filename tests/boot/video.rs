//! `int 0x10` and the VGA. The values of registers, fields and colours are those that QEMU gives.

use syndrome_vm::devices::{Screen, Script};
use syndrome_vm::{Engine, Kind, Linear, Machine, Scheme, Stop};

use crate::console::{guest, printed};
use crate::flip;

const MODE_13: &str = "mov ax, 0x13\nint 0x10";

fn after(code: &str) -> Machine {
    let mut machine = guest(Kind::Boot, code).machine(Engine::default());
    machine.run(1_000_000);
    assert_eq!(machine.stop(), Some(&Stop::Exit(0)));
    machine
}

fn screen(code: &str) -> Screen {
    after(code).screen().unwrap()
}

/// Calls with AX, BX, CX and DX.
fn calls(calls: &[[u16; 4]]) -> String {
    calls
        .iter()
        .map(|[a, b, c, d]| format!("mov ax, {a}\nmov bx, {b}\nmov cx, {c}\nmov dx, {d}\nint 0x10\n"))
        .collect()
}

#[test]
fn the_bios_keeps_the_crt_controller_and_its_data_area_in_step() {
    let show = "mov dx, 0x3D4\nmov al, 10\nnext: out dx, al\nin ax, dx\nSHOW ax\ninc ax\ncmp al, 16\njb next
                SHOW [0x44A]\nSHOW [0x44E]\nSHOW [0x460]\nSHOW [0x484]";
    for (made, expected) in [
        (&[][..], "0D0A 0E0B 000C 000D 000E 000F 0050 0000 0607 1018"),
        (
            &[[0x100, 0, 0x0506, 0], [0x200, 0x100, 0, 0x1900], [0x501, 0, 0, 0]],
            "0C0A 0D0B 080C 000D 0F0E D00F 0050 1000 0506 1018",
        ),
        (&[[0x13, 0, 0, 0], [0x200, 0, 0, 0x305]], "000A 000B 000C 000D 000E 7D0F 0028 0000 0000 0818"),
    ] {
        assert_eq!(printed(&guest(Kind::Boot, &(calls(made) + show)), |_| {}), expected);
    }
}

#[test]
fn the_default_palettes_are_the_vga_s() {
    let sum = "mov dx, 0x3C7\nmov al, 0\nout dx, al\nmov dl, 0xC9\nmov cx, 768\nxor bx, bx
               next: in al, dx\ncbw\nimul bx, 31\nadd bx, ax\nloop next\nSHOW bx";
    for (start, expected) in [("", "BB40"), (MODE_13, "BADC")] {
        assert_eq!(printed(&guest(Kind::Boot, &format!("{start}\n{sum}")), |_| {}), expected);
    }
}

#[test]
fn pixels_take_their_colours_from_the_ports_and_from_the_bios() {
    let ports = "mov dx, 0x3C8\nmov al, 200\nout dx, al\ninc dx\nmov al, 63\nout dx, al\nmov al, 0\nout dx, al\nout dx, al";
    let pixels = calls(&[[0x1010, 201, 0x3F00, 0], [0xCC8, 0, 0, 0], [0xCC9, 0, 319, 199], [0xC0E, 0, 1, 0]]);
    let picture = screen(&format!("{MODE_13}\n{ports}\n{pixels}")).picture();
    assert_eq!((picture.width, picture.height), (320, 200));
    assert_eq!(
        [0, 1, 2, 63_999].map(|place| picture.pixels[place]),
        [[255, 0, 0], [255, 255, 87], [0; 3], [0, 255, 0]]
    );
}

#[test]
fn a_flipped_bit_is_a_pixel_unless_the_code_corrects_it() {
    for (ecc, colour) in [(Scheme::None, [0xA8, 0, 0]), (Scheme::Secded, [0; 3])] {
        let mut guest = guest(Kind::Boot, MODE_13);
        guest.config.ecc = ecc;
        let mut machine = guest.machine(Engine::default());
        machine.run(1000);
        flip(&mut machine, Linear(0xA_0000 + 321), &[2]);
        assert_eq!(machine.screen().unwrap().picture().pixels[321], colour);
        assert_eq!(machine.counters().corrected, 0);
    }
}

#[test]
fn text_in_mode_13_is_drawn_scrolled_and_read_back() {
    let text = calls(&[[0x13, 0, 0, 0], [0x200, 0, 0, 0x1827], [0xE48, 4, 0, 0], [0xE69, 4, 0, 0]]);
    let screen = screen(&text);
    assert_eq!(screen.text(), format!("{}{:>40}\ni\n", "\n".repeat(23), "H"));
    assert_eq!(screen.rows().last().unwrap()[0].foreground, [0xA8, 0, 0]);
    assert!(screen.is_graphics() && screen.shows(b"Hi"));
}

#[test]
fn a_kernel_can_enter_mode_13_by_the_registers() {
    assert!(screen("mov dx, 0x3CE\nmov ax, 0x4005\nout dx, ax\nmov ax, 0x0506\nout dx, ax").is_graphics());
}

#[test]
fn the_screen_follows_the_mode_the_page_and_the_cursor() {
    let size = |screen: Screen| (screen.rows().next().unwrap().len(), screen.rows().len());
    assert_eq!(
        [1, 3, 0x1112].map(|ax| size(screen(&calls(&[[ax, 0, 0, 0]])))),
        [(40, 25), (80, 25), (80, 50)]
    );

    let hidden = calls(&[[0x9DB, 0x11E, 2, 0], [0x200, 0x100, 0, 0x102]]);
    assert_eq!(screen(&hidden).text(), "");
    let shown = screen(&(hidden + &calls(&[[0x501, 0, 0, 0]])));
    assert_eq!((&*shown.text(), shown.cursor()), ("██\n", Some((2, 1))));
    let cell = shown.rows().next().unwrap()[0];
    assert_eq!((cell.foreground, cell.background), ([255, 255, 87], [0, 0, 0xA8]));
    for hide in [[0x100, 0, 0x2000, 0], [0x200, 0, 0, 0x1900]] {
        assert_eq!(screen(&calls(&[hide])).cursor(), None);
    }
}

#[test]
fn only_more_than_a_teletype_counts_as_drawing() {
    for (made, has_drawn) in [
        (&[[3, 0, 0, 0], [0xE41, 0, 0, 0]][..], false),
        (&[[0x920, 0x40, 1, 0]], true),
        (&[[0xE0A, 0, 0, 0], [0x200, 0, 0, 0]], true),
        (&[[0x13, 0, 0, 0]], true),
    ] {
        assert_eq!(after(&calls(made)).has_drawn(), has_drawn, "{made:x?}");
    }
}

#[test]
fn no_values_in_the_registers_break_the_screen() {
    use rand::{RngExt, SeedableRng};
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    for _ in 0..40 {
        let mut code = String::new();
        for _ in 0..15 {
            let [a, b, c, d]: [u16; 4] = random.random();
            let function = [a % 0x1400, 0x500 + a % 8, 0x1111 + a % 4, 0x13, 0xE00 | a & 0xFF]
                [random.random_range(0..5)];
            code += &calls(&[[function, b & 0x7FF, c % 0x300, d]]);
            code += &format!("mov dx, 0x3D4\nmov ax, {}\nout dx, ax\n", random.random::<u16>() & 0xFF1F);
        }
        let mut machine = guest(Kind::Dos, &code).machine(Engine::default());
        machine.run(10_000);
        let picture = machine.screen().unwrap().picture();
        assert_eq!(picture.pixels.len(), picture.width * picture.height);
    }
}

#[test]
fn a_script_waits_for_a_new_prompt_however_the_guest_waits() {
    let put = "push 0xB800\npop es\nxor di, di\nagain: mov ax, 0x073E\nstosw";
    let work = "mov ah, 7\nstosw\nmov ecx, 300000\nwork: a32 loop work\nmov al, '!'\nstosw\njmp again";
    let poll = "poll: mov ah, 1\nint 0x16\njz poll";
    for wait in ["", poll] {
        let guest = guest(Kind::Boot, &format!("{put}\n{wait}\nmov ah, 0\nint 0x16\n{work}"));
        let script =
            Script::new().expect_screen(">").send("a").expect_screen(">").send("b").expect_screen(">").stop();
        let outcome = guest.run_after(|machine| machine.set_script(script.clone()));
        assert_eq!((&*outcome.text(), outcome.stop), (">a!>b!>\n", Some(Stop::Exit(0))), "{wait}");
    }
}

#[test]
fn a_host_that_shows_the_screen_gets_the_rows_that_scroll_off_it() {
    let lines = "mov bl, 'A'\nnext: mov ah, 0x0E\nmov al, bl\nint 0x10\nmov ax, 0x0E0D\nint 0x10\n\
                 mov ax, 0x0E0A\nint 0x10\ninc bl\ncmp bl, 'A' + 26\njb next";
    let mut machine = guest(Kind::Boot, lines).machine(Engine::default());
    machine.set_screen_output(syndrome_vm::ScreenOutput::Nothing);
    machine.run(1_000_000);
    // The guest ends with a line feed on port 0xE9.
    assert_eq!(machine.take_output(), b"A\r\nB\r\n\n");
    assert!(machine.screen().unwrap().text().starts_with("C\nD\n"));
}
