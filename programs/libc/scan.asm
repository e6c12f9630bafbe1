; Reading numbers from stream EBX, for scanf and for strtol and its kin.

%include "libc.inc"
global __string_stream, __skip_spaces, __look, __take, __accept, __look_digit, __scan_sign, __scan_integer
extern __peek, __errno

; Makes EBX a stream of the bytes from EAX up to EDX.
routine __string_stream
        mov     dword [ebx + FILE.flags], AT_END
        mov     [ebx + FILE.next], eax
        mov     [ebx + FILE.end], edx
        mov     dword [ebx + FILE.room], -1
        ret

; Gives in EAX the first character that is no space, or EOF.
routine __skip_spaces
        call    __peek
        cmp     eax, ' '
        je      .skip
        cmp     eax, 9
        jb      .done
        cmp     eax, 13
        ja      .done
.skip:  inc     dword [ebx + FILE.next]
        inc     dword [ebx + FILE.taken]
        jmp     __skip_spaces
.done:  ret

; Gives the next character of the field in EAX, or EOF.
routine __look
        cmp     dword [ebx + FILE.room], 0
        jne     __peek
        or      eax, EOF
        ret

; Takes that character.
routine __take
        inc     dword [ebx + FILE.next]
        inc     dword [ebx + FILE.taken]
        dec     dword [ebx + FILE.room]
        ret

; Takes a character with which a number may end.
routine __accept
        call    __take
        push    dword [ebx + FILE.next]
        pop     dword [ebx + FILE.accepted]
        ret

; If the next character is a digit in base ECX, sets CF and gives its value in EAX.
routine __look_digit
        call    __look
        within  eax, '0', '9'
        jc      .value
        add     eax, '0'
        or      eax, 'a' - 'A'
        within  eax, 'a', 'z'
        jnc     .done
        add     eax, 10
.value: cmp     eax, ecx
.done:  ret

; Begins a number. Gives -1 in EAX after a minus sign, and otherwise 0.
routine __scan_sign
        mov     dword [ebx + FILE.accepted], 0
        call    __look
        cmp     eax, '-'
        je      .minus
        cmp     eax, '+'
        jne     .plus
        call    __take
.plus:  xor     eax, eax
        ret
.minus: call    __take
        or      eax, -1
        ret

; Reads an integer into EDX:EAX. ECX is the base, or 0 for C's own prefixes. EDX has SIGNED and WIDE.
; A number that is too large becomes the nearest that fits.
routine __scan_integer
        frame   .kind, .sign, .overflow
        mov     [ebp + .kind], edx
        call    __scan_sign
        mov     [ebp + .sign], eax
        xor     esi, esi
        xor     edi, edi
        mov     [ebp + .overflow], esi
        test    ecx, ~16
        jnz     .digit
        call    __look
        cmp     eax, '0'
        mov     eax, 10
        jne     .default
        call    __accept
        call    __look
        or      eax, 'a' - 'A'
        cmp     eax, 'x'
        mov     eax, 8
        jne     .default
        call    __take
        mov     eax, 16
.default:
        test    ecx, ecx
        cmovz   ecx, eax

.digit: call    __look_digit            ; EDI:ESI = EDI:ESI * base + digit
        jnc     .limit
        call    __accept
        xchg    eax, esi
        mul     ecx
        add     esi, eax
        adc     edx, 0
        mov     eax, edi
        mov     edi, edx
        mul     ecx
        add     edi, eax
        adc     edx, 0
        or      [ebp + .overflow], edx
        jmp     .digit

.limit: or      eax, -1                 ; EDX:EAX = the greatest size
        xor     edx, edx
        test    byte [ebp + .kind], WIDE
        cmovnz  edx, eax
        test    byte [ebp + .kind], SIGNED
        jz      .compare
        shr     edx, 1
        rcr     eax, 1
        bt      dword [ebp + .sign], 0
        adc     eax, 0
        adc     edx, 0
.compare:
        cmp     dword [ebp + .overflow], 0
        jne     .too_large
        cmp     eax, esi
        mov     ecx, edx
        sbb     ecx, edi
        jb      .too_large
        mov     eax, esi
        mov     edx, edi
        jmp     .negate
.too_large:
        mov     dword [__errno], ERANGE
        test    byte [ebp + .kind], SIGNED
        jz      .done
.negate:
        mov     ecx, [ebp + .sign]
        xor     eax, ecx
        xor     edx, ecx
        sub     eax, ecx
        sbb     edx, ecx
.done:  return
