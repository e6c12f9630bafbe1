; Formatted output for the `log` macro.

section .text
; The format and then its values are on the stack. Keeps the flags too.
print_formatted:
        pushfd
        pushad
        lea     edi, [esp + 40]         ; past what was just pushed, and the return address
        mov     esi, [edi]
.next:  lodsb
        test    al, al
        jz      .done
        cmp     al, '%'
        je      .value
        call    put_char
        jmp     .next
.value: lodsb
        add     edi, 4
        mov     ebx, [edi]
        cmp     al, 's'
        je      .text
        mov     ecx, 10
        cmp     al, 'd'
        je      .number
        mov     ecx, 16
        mov     al, '0'
        call    put_char
        mov     al, 'x'
        call    put_char
.number:
        mov     eax, ebx
        call    put_number
        jmp     .next
.text:  mov     al, [ebx]
        test    al, al
        jz      .next
        call    put_char
        inc     ebx
        jmp     .text
.done:  popad
        popfd
        ret

; Sends EAX in base ECX.
put_number:
        pushad
        xor     edx, edx
        div     ecx
        test    eax, eax
        jz      .last
        call    put_number              ; the digits before the last
.last:  mov     al, [digits + edx]
        call    put_char
        popad
        ret

section .data
digits: db      "0123456789abcdef"
