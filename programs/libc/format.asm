; The parts of a conversion such as %8lld that printf and scanf read alike. ESI is the format, and moves on.

%include "libc.inc"
global __read_count, __read_length

; Gives the decimal number at ESI in ECX, or 0 if there is none.
routine __read_count
        xor     ecx, ecx
.digit: movzx   eax, byte [esi]
        within  eax, '0', '9'
        jnc     .done
        imul    ecx, 10
        add     ecx, eax
        inc     esi
        jmp     .digit
.done:  ret

constant lengths                        ; the letters, then the bytes of an integer and of a float
        db      "hh", 1, 4
        db      "ll", 8, 10
        db      "h", 0, 2, 4
        db      "l", 0, 4, 8
        db      "L", 0, 8, 10
        db      "q", 0, 8, 10
        db      "j", 0, 8, 8
        db      "z", 0, 4, 4
        db      "t", 0, 4, 4
.none:  db      0, 0, 4, 4

; Reads a length modifier, if there is one. Gives the bytes of an integer in AL, and of a float in AH.
routine __read_length
        mov     edx, lengths - 4
.next:  add     edx, 4
        cmp     edx, lengths.none
        je      .found
        mov     ax, [edx]
        cmp     al, [esi]
        jne     .next
        test    ah, ah
        jz      .one
        cmp     ah, [esi + 1]
        jne     .next
        inc     esi
.one:   inc     esi
.found: mov     ax, [edx + 2]
        ret
