; Hamming(12,8) in software: encodes a byte, then finds and corrects an error.
;
; The syndrome is the position of one flipped bit. Two flips point at an innocent third:
;   syndrome run hamming --fault flip,mem=codeword,bits=9,at=correct --ecc none
;   syndrome run hamming --fault flip,mem=codeword,bits=3+5,at=correct --ecc none

%include "print.inc"
global _start

section .data
letter:    db   'K'
positions: db   3, 5, 6, 7, 9, 10, 11, 12       ; of data bits 0 to 7; check bits are at 1, 2, 4, 8
codeword:  dd   0                               ; position p is bit p, so bit 0 is unused

section .text
_start: movzx   ebx, byte [letter]
        xor     eax, eax
        xor     esi, esi
spread: movzx   ecx, byte [positions + esi]
        bt      ebx, esi
        jnc     .next
        bts     eax, ecx
.next:  inc     esi
        cmp     esi, 8
        jb      spread

        call    syndrome                ; the check bits are those that bring this to zero
        mov     ecx, 8
checks: test    edx, ecx
        jz      .next
        bts     eax, ecx
.next:  shr     ecx, 1
        jnz     checks
        mov     [codeword], eax
        print   "stored   "
        call    show

correct:
        mov     eax, [codeword]
        print   "read     "
        call    show
        call    syndrome
        print   "syndrome "
        print_dec edx
        cmp     edx, 12
        ja      hopeless
        btc     eax, edx                ; syndrome 0, no error, flips only the unused bit

        mov     esi, 8
gather: movzx   ecx, byte [positions + esi - 1]
        bt      eax, ecx
        adc     bl, bl                  ; shifts that bit in from the right
        dec     esi
        jnz     gather
        print   10, "letter   "
        print_char ebx
        print   10
        exit    0

hopeless:
        print   ": no such position, so several bits are wrong", 10
        exit    1

; EDX = the XOR of the positions of all ones in EAX. Its bit k is the parity of check group 2^k.
syndrome:
        xor     edx, edx
        mov     ecx, 12
.bit:   bt      eax, ecx
        jnc     .next
        xor     edx, ecx
.next:  loop    .bit
        ret

; Prints positions 12 to 1 of EAX.
show:   mov     ecx, eax
        shr     ecx, 1
        print_bin ecx, 12
        print   10
        ret
