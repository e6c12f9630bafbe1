; printf's %f, %e, %g and %a. They work on the bits of the number, and leave the x87's registers alone.

%include "libc.inc"
%include "printf.inc"
global __print_float
extern __put, __put_cased, __put_digit, __put_field, __put_text_field, __set_sign, __add_to_prefix
extern __decimal_multiply, __decimal_scale, __decimal_digit, __decimal_round, __rounds_up

; The number in hand, which EDI points at.
struc REAL
.decimal:       resb DECIMAL_size
.low:           resd 1                  ; its size is the integer .high:.low times two to the .power
.high:          resd 1
.power:         resd 1
.sign:          resd 1                  ; IS_NEGATIVE or 0
.mark:          resd 1                  ; the letter before the printed exponent, or 0
.exponent:      resd 1
endstruc

constant special_texts
        db      "infINF"
.nan:   db      "nanNAN"

routine __print_float
        sub     esp, REAL_size
        mov     edi, esp
        xor     eax, eax
        mov     [edi + DECIMAL.count], eax
        mov     [edi + DECIMAL.exponent], eax
        mov     [edi + REAL.mark], eax
        call    take_float
        test    esi, esi
        jnz     .special
        mov     eax, prepare_decimal
        cmp     byte [ebx + JOB.letter], 'a'
        jne     .prepare
        mov     eax, prepare_hexadecimal
.prepare:
        call    eax
        mov     edx, put_number
        call    __put_field
        jmp     .done
.special:
        mov     ecx, 3
        cmp     byte [ebx + JOB.case], 0
        je      .text
        add     esi, ecx
.text:  call    __put_text_field
.done:  add     esp, REAL_size
        ret

; Takes the argument apart. Gives 0 in ESI, or the text for what is not a finite number.
routine take_float
        next_argument eax
        mov     [edi + REAL.low], eax
        next_argument edx
        cmp     byte [ebx + JOB.float_size], 10
        je      .long
        mov     ecx, edx                ; a double: the sign, 11 bits of exponent and 52 of fraction
        call    .sign
        and     edx, 0xFFFFF
        shr     ecx, 20
        and     ecx, 0x7FF
        jz      .denormal
        cmp     ecx, 0x7FF
        je      .special
        bts     edx, 20                 ; the leading one is not stored
        dec     ecx
.denormal:
        sub     ecx, 1022 + 52
        jmp     .finite
.long:  next_argument ecx               ; a long double: the sign, 15 bits of exponent and all 64 digits
        shl     ecx, 16
        call    .sign
        shr     ecx, 16
        and     ecx, 0x7FFF
        jz      .long_denormal
        btc     edx, 31
        jnc     .special
        cmp     ecx, 0x7FFF
        je      .special
        bts     edx, 31
        dec     ecx
.long_denormal:
        sub     ecx, 16382 + 63
.finite:
        mov     [edi + REAL.high], edx
        mov     [edi + REAL.power], ecx
        xor     esi, esi
        ret
.special:
        mov     esi, special_texts
        or      edx, [edi + REAL.low]
        jz      .done
        mov     esi, special_texts.nan
.done:  ret
.sign:  bt      ecx, 31
        sbb     eax, eax
        and     eax, IS_NEGATIVE
        mov     [edi + REAL.sign], eax
        neg     eax
        jmp     __set_sign

; Makes the digits, and leaves in the precision how many are to follow the point.
routine prepare_decimal
        mov     esi, 3
        mov     ecx, 1 << 16
.word:  movzx   eax, word [edi + REAL.low + esi * 2]
        call    __decimal_multiply
        dec     esi
        jns     .word
        cmp     dword [edi + DECIMAL.count], 0
        je      .precision
        mov     eax, [edi + REAL.power]
        call    __decimal_scale
.precision:
        mov     esi, [ebx + JOB.precision]
        test    esi, esi
        jns     .style
        mov     esi, 6
.style: cmp     byte [ebx + JOB.letter], 'f'
        ja      .general
        mov     eax, 0
        je      .round
        call    first_power
.round: call    round_after
        cmp     byte [ebx + JOB.letter], 'f'
        je      .done
        call    use_exponent
        jmp     .done

.general:                               ; %g counts all digits, and takes the style that suits the size
        sub     esi, 1
        adc     esi, 0
        call    first_power
        call    round_after
        call    first_power
        cmp     eax, -4
        jl      .scientific
        cmp     eax, esi
        jg      .scientific
        sub     esi, eax
        jmp     .trim
.scientific:
        call    use_exponent
.trim:  test    byte [ebx + JOB.flags], ALTERNATE
        jnz     .done
        call    trim_zeros
.done:  mov     [ebx + JOB.precision], esi
        ret

; Gives in EAX the power that the first digit counts.
routine first_power
        mov     eax, [edi + DECIMAL.count]
        test    eax, eax
        jz      .done
        add     eax, [edi + DECIMAL.exponent]
        dec     eax
.done:  ret

; Keeps ESI digits after that of the power EAX.
routine round_after
        mov     ecx, eax
        sub     ecx, esi
        mov     eax, [edi + REAL.sign]
        jmp     __decimal_round

; Moves the point behind the first digit.
routine use_exponent
        call    first_power
        sub     [edi + DECIMAL.exponent], eax
        mov     [edi + REAL.exponent], eax
        mov     byte [edi + REAL.mark], 'e'
        ret

; Lowers ESI, the number of digits after the point, until the last is not zero.
routine trim_zeros
        mov     ecx, esi
        neg     ecx
        jz      .done
        call    __decimal_digit
        test    eax, eax
        jnz     .done
        dec     esi
        jmp     trim_zeros
.done:  ret

; As prepare_decimal, but each digit is four bits of the number.
routine prepare_hexadecimal
        mov     al, 'x'
        call    __add_to_prefix
        mov     byte [edi + REAL.mark], 'p'
        mov     esi, 13                 ; digits after the point
        cmp     byte [ebx + JOB.float_size], 10
        jne     .exponent
        mov     esi, 15
.exponent:
        mov     eax, [edi + REAL.low]
        or      eax, [edi + REAL.high]
        jz      .cut
        mov     eax, [edi + REAL.power]
        lea     eax, [eax + esi * 4]
.cut:   mov     [edi + REAL.exponent], eax
        xor     edx, edx                ; CUT_HALF and CUT_REST
.drop:  cmp     esi, [ebx + JOB.precision]
        jbe     .round
        dec     esi
        mov     ecx, 4
.bit:   cmp     edx, 1
        cmc
        setc    dl                      ; all that was cut before is now the rest
        shr     dword [edi + REAL.high], 1
        rcr     dword [edi + REAL.low], 1
        jnc     .next_bit
        or      edx, CUT_HALF
.next_bit:
        loop    .bit
        jmp     .drop
.round: mov     eax, [edi + REAL.low]
        and     eax, 1
        lea     eax, [edx + eax * KEPT_ODD]
        or      eax, [edi + REAL.sign]
        call    __rounds_up
        mov     edx, [edi + REAL.high]
        add     eax, [edi + REAL.low]
        adc     edx, 0
        xor     ecx, ecx
.digit: mov     [edi + DECIMAL.digits + ecx], al
        and     byte [edi + DECIMAL.digits + ecx], 15
        inc     ecx
        shrd    eax, edx, 4
        shr     edx, 4
        cmp     ecx, esi
        jbe     .digit
        test    eax, eax
        jz      .finish
        mov     [edi + DECIMAL.digits + esi], al        ; 0xf.f has become 0x10.0
        add     dword [edi + REAL.exponent], 4
.finish:
        mov     [edi + DECIMAL.count], ecx
        sub     [edi + DECIMAL.exponent], esi
        cmp     dword [ebx + JOB.precision], 0
        jge     .done
        call    trim_zeros
        mov     [ebx + JOB.precision], esi
.done:  ret

; The body of the field: the digits with their point, and any exponent.
routine put_number
        call    first_power
        xor     ecx, ecx
        test    eax, eax
        cmovg   ecx, eax
.digit: call    __decimal_digit
        call    __put_digit
        test    ecx, ecx
        jnz     .next
        mov     eax, [ebx + JOB.flags]
        and     eax, ALTERNATE
        or      eax, [ebx + JOB.precision]
        jz      .next
        mov     al, '.'
        call    __put
.next:  dec     ecx
        mov     eax, ecx
        add     eax, [ebx + JOB.precision]
        jge     .digit

        mov     al, [edi + REAL.mark]
        test    al, al
        jz      .done
        call    __put_cased
        mov     esi, [edi + REAL.exponent]
        mov     al, '+'
        test    esi, esi
        jns     .sign
        mov     al, '-'
        neg     esi
.sign:  call    __put
        cmp     byte [edi + REAL.mark], 'e'
        jne     .exponent
        cmp     esi, 10
        jae     .exponent
        mov     al, '0'                 ; a decimal exponent has two digits at least
        call    __put
.exponent:
        mov     eax, esi
        mov     ecx, 10
.divide:
        xor     edx, edx
        div     ecx
        push    edx
        test    eax, eax
        jz      .put
        call    .divide                 ; the higher digits come first
.put:   pop     eax
        jmp     __put_digit
.done:  ret
