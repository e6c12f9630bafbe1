; Reading a floating-point number from stream EBX. It is worked out exactly, and rounded once.

%include "libc.inc"
global __scan_float
extern __look, __take, __accept, __look_digit, __scan_sign
extern __decimal_multiply, __decimal_scale, __decimal_digit, __decimal_any_below, __rounds_up

; The number in hand, which EDI points at.
struc REAL
.decimal:       resb DECIMAL_size
.power:         resd 1                  ; the decimal is yet to be multiplied by two to this
.sign:          resd 1                  ; IS_NEGATIVE or 0
.bits:          resd 1                  ; how many digits the type has,
.least_power:   resd 1                  ; the power of two of its smallest number,
.beyond:        resd 1                  ; and a power of ten that is outside its range, either way
.result:        resd 3                  ; a long double
endstruc

MOST_DIGITS     equ 800                 ; no two doubles differ only after so many
MOST_EXPONENT   equ 100_000
BIAS            equ 16383
SPECIAL         equ 0x7FFF

constant special_words
.infinity: db   "inf", 0, "inity", 0
.nan:   db      "nan", 0

; Gives in ST0 the nearest number that a float of ECX bytes can hold; past its range, one that overflows it.
routine __scan_float
        frame
        sub     esp, REAL_size
        mov     edi, esp
        mov     eax, 24
        mov     edx, -149
        mov     esi, 50
        cmp     ecx, 8
        jb      .type
        mov     eax, 53
        mov     edx, -1074
        mov     esi, 330
        je      .type
        mov     eax, 64
        mov     edx, 1 - BIAS - 63
        mov     esi, 4960
.type:  mov     [edi + REAL.bits], eax
        mov     [edi + REAL.least_power], edx
        mov     [edi + REAL.beyond], esi
        call    __scan_sign
        and     eax, IS_NEGATIVE
        mov     [edi + REAL.sign], eax
        call    __look
        or      eax, 'a' - 'A'
        cmp     eax, 'i'
        je      .infinity
        cmp     eax, 'n'
        je      .nan
        call    scan_digits
        call    decimal_to_binary
        jmp     .load
.infinity:
        mov     esi, special_words.infinity
        call    scan_word
        jne     .special
        call    scan_word
.special:
        mov     edx, 0x8000_0000
        jmp     .no_digits
.nan:   mov     esi, special_words.nan
        call    scan_word
        mov     edx, 0xC000_0000
.no_digits:
        xor     eax, eax
        mov     ecx, SPECIAL
.load:  mov     esi, [edi + REAL.sign]
        shl     esi, 12
        or      ecx, esi
        mov     [edi + REAL.result], eax
        mov     [edi + REAL.result + 4], edx
        mov     [edi + REAL.result + 8], ecx
        cmp     dword [ebx + FILE.accepted], 0
        je      .nothing
        fld     tword [edi + REAL.result]
        return
.nothing:
        fldz
        return

; Takes the word at ESI in either case, as far as it matches. ZF says that all did; then ESI is past its zero.
routine scan_word
        call    __look
        or      eax, 'a' - 'A'
        cmp     al, [esi]
        jne     .done
        inc     esi
        cmp     byte [esi], 0
        je      .whole
        call    __take
        jmp     scan_word
.whole: call    __accept
        inc     esi
        cmp     eax, eax
.done:  ret

; Reads digits, a point and an exponent, in decimal or after 0x in hexadecimal.
routine scan_digits
        frame   .after_point, .has_digits
        xor     esi, esi                ; the power of the base that the last digit counts
        mov     [edi + DECIMAL.count], esi
        mov     [edi + DECIMAL.exponent], esi
        mov     [edi + REAL.power], esi
        mov     [ebp + .after_point], esi
        mov     [ebp + .has_digits], esi
        mov     ecx, 10
        call    __look
        cmp     eax, '0'
        jne     .digit
        call    __accept
        inc     dword [ebp + .has_digits]
        call    __look
        or      eax, 'a' - 'A'
        cmp     eax, 'x'
        jne     .digit
        call    __take
        dec     dword [ebp + .has_digits]
        mov     ecx, 16

.digit: call    __look_digit
        jnc     .point
        call    __accept
        inc     dword [ebp + .has_digits]
        sub     esi, [ebp + .after_point]
        cmp     dword [edi + DECIMAL.count], MOST_DIGITS
        jae     .drop
        call    __decimal_multiply
        jmp     .digit
.drop:  inc     esi                     ; all that matters of a late digit is whether it is zero
        test    eax, eax
        setnz   al
        or      [edi + DECIMAL.digits], al
        jmp     .digit
.point: call    __look
        cmp     eax, '.'
        jne     .exponent
        bts     dword [ebp + .after_point], 0
        jc      .exponent
        cmp     dword [ebp + .has_digits], 0
        je      .leading
        call    __accept
        jmp     .digit
.leading:
        call    __take
        jmp     .digit

.exponent:
        cmp     dword [ebp + .has_digits], 0
        je      .done
        cmp     ecx, 16
        je      .binary
        mov     dl, 'e'
        call    scan_exponent
        add     eax, esi
        mov     [edi + DECIMAL.exponent], eax
        jmp     .done
.binary:
        mov     dl, 'p'
        call    scan_exponent
        lea     eax, [eax + esi * 4]
        mov     [edi + REAL.power], eax
.done:  return

; Gives in EAX the exponent that follows the letter DL, or 0.
routine scan_exponent
        frame
        xor     esi, esi
        call    __look
        or      eax, 'a' - 'A'
        cmp     al, dl
        jne     .done
        call    __take
        push    dword [ebx + FILE.accepted]
        call    __scan_sign
        pop     dword [ebx + FILE.accepted]
        lea     edi, [eax * 2 + 1]      ; 1 or -1
        mov     ecx, 10
.digit: call    __look_digit
        jnc     .sign
        call    __accept
        cmp     esi, MOST_EXPONENT
        ja      .digit
        imul    esi, ecx
        add     esi, eax
        jmp     .digit
.sign:  imul    esi, edi
.done:  mov     eax, esi
        return

; Gives the number as a long double: its digits in EDX:EAX, and its biased exponent in ECX.
routine decimal_to_binary
        frame   .low, .middle, .high, .cut
        xor     eax, eax
        xor     edx, edx
        mov     ecx, [edi + DECIMAL.count]
        test    ecx, ecx
        jz      .done
        mov     [ebp + .low], eax
        mov     [ebp + .middle], eax
        mov     [ebp + .high], eax

        ; Scale it until its whole part has a few more bits than any type, and fewer than 96.
        mov     eax, ecx
        add     eax, [edi + DECIMAL.exponent]
        mov     edx, [edi + REAL.beyond]
        cmp     eax, edx
        cmovg   eax, edx
        neg     edx
        cmp     eax, edx
        cmovl   eax, edx
        mov     [edi + DECIMAL.exponent], eax
        sub     [edi + DECIMAL.exponent], ecx
        imul    eax, -217706            ; log2(10) in 16 bits of fraction
        sar     eax, 16
        add     eax, 76
        sub     [edi + REAL.power], eax
        call    __decimal_scale

        mov     ecx, [edi + DECIMAL.count]
        add     ecx, [edi + DECIMAL.exponent]
.digit: dec     ecx
        call    __decimal_digit
        mov     ebx, eax                ; the carry
        mov     esi, .low
.limb:  mov     eax, 10
        mul     dword [ebp + esi]
        add     eax, ebx
        adc     edx, 0
        mov     [ebp + esi], eax
        mov     ebx, edx
        sub     esi, 4
        cmp     esi, .high
        jge     .limb
        test    ecx, ecx
        jnz     .digit
        call    __decimal_any_below
        mov     [ebp + .cut], eax

        ; Cut off bits until the type has room for the rest.
        mov     eax, [ebp + .low]
        mov     edx, [ebp + .middle]
        mov     esi, [edi + REAL.power]
        bsr     ebx, [ebp + .high]
        add     ebx, 65
        sub     ebx, [edi + REAL.bits]
.halve: cmp     dword [ebp + .cut], 0
        setne   [ebp + .cut]            ; all that was cut before is now the rest
        shr     dword [ebp + .high], 1
        rcr     edx, 1
        rcr     eax, 1
        jnc     .halved
        or      byte [ebp + .cut], CUT_HALF
.halved:
        inc     esi
        dec     ebx
        jg      .halve
        cmp     esi, [edi + REAL.least_power]
        jl      .halve

        mov     ebx, eax
        and     eax, 1
        imul    eax, KEPT_ODD
        or      eax, [ebp + .cut]
        or      eax, [edi + REAL.sign]
        call    __rounds_up
        add     eax, ebx
        adc     edx, 0
        jnc     .bias
        rcr     edx, 1                  ; 64 ones have become a one and 64 zeros
        inc     esi
.bias:  xor     ecx, ecx
        mov     ebx, eax
        or      ebx, edx
        jz      .done
        lea     ecx, [esi + BIAS + 63]
.normalise:
        test    edx, edx
        js      .range
        dec     ecx
        jz      .done                   ; a denormal
        add     eax, eax
        adc     edx, edx
        jmp     .normalise
.range: cmp     ecx, SPECIAL
        jl      .done
        mov     eax, [edi + REAL.sign]  ; too large: infinity, or the greatest number, as it would round
        or      eax, CUT_HALF | CUT_REST
        call    __rounds_up
        lea     ecx, [eax + SPECIAL - 1]
        dec     eax
        mov     edx, eax
        bts     edx, 31
.done:  return
