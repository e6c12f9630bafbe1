use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::*;

#[test]
fn specifications_have_one_canonical_form() {
    for (text, canonical) in [
        ("flip,mem=total+4,bits=3+6,at=sum_loop#10", "flip,mem=total+4,bits=3+6,at=sum_loop#10"),
        (" FLIP , Mem=0X804C010, CELLS=9 ,at=77,", "flip,mem=0x804c010,cells=9,at=77"),
        ("flip,mem=end-1", "flip,mem=end-1,bits=0,at=0"),
        ("flip,phys=0x1000+16,bits=9+0-3+2+8", "flip,phys=0x1010,bits=0-3+8+9,at=0"),
        ("stuck1,reg=AH,bits=1,for=2.5e3,at=main", "stuck1,reg=eax,bits=9,at=main#1,for=2500"),
        ("stuck0,reg=flags,cells=6,at=0x7c00#2", "stuck0,reg=eflags,bits=6,at=0x7c00#2"),
        ("burst,mem=x,len=4,at=0x1e2", "burst,mem=x,bits=0,len=4,at=482"),
        ("set,mem=x,value=300", "set,mem=x,bits=0-15,value=0x12c,at=0"),
        ("set,mem=x,value=0x00000005", "set,mem=x,bits=0-31,value=0x5,at=0"),
        ("set,reg=si,value=0", "set,reg=esi,bits=0-15,value=0x0,at=0"),
        ("skip,at=.next#3", "skip,at=.next#3"),
        ("flip,disk=0x10,drive=0,cells=4100", "flip,disk=16,cells=4100,at=0"),
        ("transient,disk=5,drive=1", "transient,disk=5,drive=1,reads=1,at=0"),
        ("burst,serial=3,DIR=RX,len=12", "burst,serial=3,dir=rx,bits=0,len=12,at=0"),
    ] {
        let fault: Fault = text.parse().unwrap();
        assert_eq!(fault.to_string(), canonical);
        assert_eq!(canonical.parse(), Ok(fault));
    }
}

#[test]
fn mistakes_name_the_remedy() {
    for (text, remedy) in [
        ("", "starts with its model"),
        ("mem=x,bits=1", "starts with its model"),
        ("flop,mem=x", "did you mean `flip`"),
        ("flip", "needs a place"),
        ("transient,mem=x", "transient,disk=5"),
        ("flip,serial=1,dir=up", "dir=rx"),
        ("flip,mem=x,dir=rx", "only for serial="),
        ("flip,mem=x,bit=3", "did you mean `bits`"),
        ("flip,mem=x,bits=3,6", "bits=3+6"),
        ("flip,mem=x,bits=6-3", "write 3-6"),
        ("flip,mem=x,bits=-1", "write 3, 3+6 or 0-3"),
        ("flip,mem=x,bits=0-4000000000", "the highest is 65535"),
        ("flip,mem=x,bits=1,cells=2", "not both"),
        ("flip,mem=x,reg=eax", "not both"),
        ("flip,mem=x,mem=y", "repeat --fault"),
        ("flip,mem=7c00", "0x1f for hex"),
        ("flip,mem=0x100000000", "at most 32 bits"),
        ("flip,phys=total", "write mem=total"),
        ("flip,reg=rax", "did you mean `eax`"),
        ("flip,reg=cr0", "general register"),
        ("flip,reg=al,bits=8", "bits 0 to 7"),
        ("burst,reg=eax,bits=30,len=3", "bits 0 to 31"),
        ("burst,mem=x", "len=4"),
        ("burst,mem=x,bits=1+2,len=2", "only the first"),
        ("set,reg=al,value=256", "does not fit in 8 bits"),
        ("flip,mem=x,for=9", "only for stuck0 and stuck1"),
        ("stuck0,mem=x,for=0", "at least 1"),
        ("skip,reg=eax", "takes no place"),
        ("skip,at=x#0", "x#1"),
        ("skip,at=-5", "number of steps"),
    ] {
        let message = text.parse::<Fault>().unwrap_err().to_string();
        assert!(message.contains(remedy), "{text}: {message}");
    }
}

#[test]
fn whatever_parses_displays_as_itself() {
    let keys = ["mem", "phys", "reg", "bits", "cells", "at", "for", "len", "value"];
    let pieces = ["0", "7", "0x1F", "1e3", "4294967295", "ah", "x", "é", "+", "-", "#", " ", "_", "."];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut parsed = 0;
    for _ in 0..50_000 {
        let mut text = ["flip", "stuck1", "burst", "set", "skip"].choose(&mut random).unwrap().to_string();
        for _ in 0..random.random_range(1..4) {
            text += &format!(",{}=", keys.choose(&mut random).unwrap());
            for _ in 0..random.random_range(1..4) {
                text += pieces.choose(&mut random).unwrap();
            }
        }
        if let Ok(fault) = text.parse::<Fault>() {
            assert_eq!(fault.to_string().parse(), Ok(fault), "{text}");
            parsed += 1;
        }
    }
    assert!(parsed > 500, "{parsed}");
}
