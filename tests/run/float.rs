//! The x87's and SSE's registers as places for faults, and in the record.

use serde_json::json;

use crate::Folder;

/// Exits with 3 × 8 from the x87, plus 5 from SSE.
pub const GUEST: &str = "push 3
    fild dword [esp]
    push 5
    cvtsi2sd xmm1, [esp]
    loaded: push 8
    fild dword [esp]
    fmulp
    fist dword [esp]
    cvtsd2si ebx, xmm1
    add ebx, [esp]
    mov eax, 1
    int 0x80";

fn record(options: &str) -> serde_json::Value {
    Folder::new().with_guest(GUEST).record(&format!("guest.asm {options}")).1
}

#[test]
fn the_record_has_every_register() {
    let record = record("");
    assert_eq!((&record["exit_code"], &record["cpu"]), (&json!(29), &json!("i686")));
    let wide = &record["wide_registers"];
    assert_eq!((&wide["st0"], &wide["st1"]), (&json!("0x4003c000000000000000"), &json!(null)));
    assert_eq!(wide["xmm1"], format!("{:#034x}", 5_f64.to_bits()));
    assert_eq!((&record["registers"]["fcw"], &record["registers"]["mxcsr"]), (&json!(0x37F), &json!(0x1F80)));
}

#[test]
fn each_fault_has_its_effect_and_its_fate() {
    for (fault, exit_code, fate) in [
        ("flip,reg=st0,bits=64", 53, "read"),
        ("flip,reg=ST(0),bits=79", 237, "read"),
        ("flip,reg=mm7,bits=62", 21, "read"),
        ("flip,reg=st7,bits=63", 29, "overwritten"),
        ("flip,reg=st3,bits=63", 29, "never-read"),
        // The 8 that is pushed next lands in this register, and becomes 12.
        ("stuck1,reg=st7,bits=62", 41, "read"),
        ("flip,reg=xmm1,bits=52", 26, "read"),
        ("flip,reg=xmm1,bits=127", 29, "never-read"),
        ("set,reg=xmm1,value=0", 24, "read"),
    ] {
        let record = record(&format!("--fault {fault},at=loaded"));
        assert_eq!(
            (&record["exit_code"], &record["faults"][0]["fate"]),
            (&json!(exit_code), &json!(fate)),
            "{fault}"
        );
    }
}

#[test]
fn a_place_that_is_not_there_is_refused() {
    for (options, reason) in [
        ("--fault flip,reg=st0,bits=80", "bits 0 to 79"),
        ("--fault flip,reg=mxcsr", "cannot be damaged"),
        ("--fault flip,reg=xmm0 --cpu integer", "--cpu i686"),
        ("--rate 10 --target x87 --cpu integer", "--cpu i686"),
    ] {
        Folder::new().with_guest(GUEST).run(&format!("guest.asm {options}")).says(reason).exits(2);
    }
}
