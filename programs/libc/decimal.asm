; Exact decimal arithmetic, for printing and reading floating-point numbers. EDI points at a DECIMAL.
;
; Every float is an integer times a power of two, and halving is multiplying by 5 and moving the point.
; So multiplication alone gives all of its digits, with no rounding on the way.
; These routines change no register but EAX.

%include "libc.inc"
global __decimal_multiply, __decimal_scale, __decimal_digit, __decimal_any_below, __decimal_round, __rounds_up

MOST_FACTOR     equ 1 << 28             ; ten times this still fits in a register

; Multiplies the digits by ECX, and adds EAX.
routine __decimal_multiply
        pushad
        mov     ebx, 10
        xor     esi, esi
.digit: cmp     esi, [edi + DECIMAL.count]
        jb      .multiply
        test    eax, eax
        jz      .done
        inc     dword [edi + DECIMAL.count]
        jmp     .carry
.multiply:
        movzx   edx, byte [edi + DECIMAL.digits + esi]
        imul    edx, ecx
        add     eax, edx
.carry: xor     edx, edx
        div     ebx
        mov     [edi + DECIMAL.digits + esi], dl
        inc     esi
        jmp     .digit
.done:  popad
        ret

; Multiplies by two to the power EAX.
routine __decimal_scale
        pushad
        mov     ebx, 2
        mov     esi, eax
        test    eax, eax
        jz      .done
        jns     .pass
        mov     ebx, 5
        neg     esi
        add     [edi + DECIMAL.exponent], eax
.pass:  mov     ecx, 1
.grow:  imul    ecx, ebx
        dec     esi
        jz      .apply
        cmp     ecx, MOST_FACTOR / 5
        jbe     .grow
.apply: xor     eax, eax
        call    __decimal_multiply
        test    esi, esi
        jnz     .pass
.done:  popad
        ret

; Gives in EAX the digit that counts ten to the power ECX.
routine __decimal_digit
        mov     eax, ecx
        sub     eax, [edi + DECIMAL.exponent]
        cmp     eax, [edi + DECIMAL.count]
        jae     .zero
        movzx   eax, byte [edi + DECIMAL.digits + eax]
        ret
.zero:  xor     eax, eax
        ret

; Gives CUT_REST in EAX if any digit below the power ECX is not zero, and otherwise 0.
routine __decimal_any_below
        push    ecx
        sub     ecx, [edi + DECIMAL.exponent]
        cmp     ecx, [edi + DECIMAL.count]
        cmovg   ecx, [edi + DECIMAL.count]
        xor     eax, eax
.next:  dec     ecx
        js      .done
        cmp     byte [edi + DECIMAL.digits + ecx], 0
        je      .next
        mov     al, CUT_REST
.done:  pop     ecx
        ret

; Rounds to a multiple of ten to the power ECX. EAX is IS_NEGATIVE or 0.
routine __decimal_round
        pushad
        cmp     ecx, [edi + DECIMAL.exponent]
        jle     .done
        mov     ebx, eax
        call    __decimal_digit
        and     eax, 1
        lea     ebx, [ebx + eax * KEPT_ODD]
        dec     ecx
        call    __decimal_any_below
        or      ebx, eax
        call    __decimal_digit
        cmp     al, 5
        jb      .rest
        or      ebx, CUT_HALF
        sub     al, 5
.rest:  test    al, al
        jz      .cut
        or      ebx, CUT_REST
.cut:   lea     esi, [ecx + 1]
        mov     eax, [edi + DECIMAL.exponent]
        mov     [edi + DECIMAL.exponent], esi
        sub     esi, eax                ; so many digits go
        mov     ecx, [edi + DECIMAL.count]
        sub     ecx, esi
        jns     .move
        xor     ecx, ecx
.move:  mov     [edi + DECIMAL.count], ecx
        push    edi
        add     edi, DECIMAL.digits
        add     esi, edi
        rep     movsb
        pop     edi
        mov     eax, ebx
        call    __rounds_up
        mov     ecx, 1
        call    __decimal_multiply
.done:  popad
        ret

; For each rounding mode of the x87, a bit for each mix of CUT_REST, CUT_HALF, KEPT_ODD and IS_NEGATIVE.
constant rounding_rules
        dw      0b1100_1000_1100_1000   ; to the nearest, and from half way to the even neighbour
        dw      0b1110_1110_0000_0000   ; down
        dw      0b0000_0000_1110_1110   ; up
        dw      0                       ; towards zero

; Takes such a mix in EAX. Gives 1 if the number's size must grow by a unit, and otherwise 0.
routine __rounds_up
        push    ecx
        push    ecx
        fnstcw  [esp]
        pop     ecx
        shr     ecx, 10
        and     ecx, 3
        bt      [rounding_rules + ecx * 2], ax
        setc    al
        pop     ecx
        ret
