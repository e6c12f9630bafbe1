; The ledger, hardened. Each balance has three copies and is voted on when it is used. The fees and the
; largest amount live in registers. Each transfer is read only when it is needed, so input never waits in memory.

bits 32
global _start

ACCOUNTS        equ 16
COPY            equ ACCOUNTS * 4        ; from one copy of a balance to the next

section .data
balances:       times 3 * ACCOUNTS dd 5000

section .bss
transfer:       resb 3
digits:         resb 12
digits_end:

; EAX = the majority of each bit of account %1. Changes EDX.
%macro vote 1
        mov     eax, [balances + %1 * 4]
        mov     edx, eax
        or      edx, [balances + COPY + %1 * 4]
        and     edx, [balances + 2 * COPY + %1 * 4]
        and     eax, [balances + COPY + %1 * 4]
        or      eax, edx
%endmacro

; Writes EAX to every copy of account %1, which also repairs them.
%macro store 1
        mov     [balances + %1 * 4], eax
        mov     [balances + COPY + %1 * 4], eax
        mov     [balances + 2 * COPY + %1 * 4], eax
%endmacro

section .text
_start: xor     edi, edi                ; the fees
        xor     ebp, ebp                ; the largest amount

next_transfer:
        mov     eax, 3                  ; read(standard input, transfer, 3)
        xor     ebx, ebx
        mov     ecx, transfer
        mov     edx, 3
        int     0x80
        movzx   ebx, byte [transfer]
        movzx   ecx, byte [transfer + 1]
        movzx   esi, byte [transfer + 2]
        cmp     eax, 3
        jne     report
        and     ebx, ACCOUNTS - 1       ; the payer
        and     ecx, ACCOUNTS - 1       ; the payee
        and     esi, 31                 ; the amount

        cmp     esi, ebp
        cmova   ebp, esi
        vote    ecx
        add     eax, esi
        store   ecx
        vote    ebx
        sub     eax, esi
        shr     esi, 3                  ; the fee is an eighth
        add     edi, esi
        sub     eax, esi
        store   ebx
        jmp     next_transfer

report: xor     esi, esi
.next:  vote    esi
        call    print_number
        inc     esi
        cmp     esi, ACCOUNTS
        jb      .next
        mov     eax, edi
        call    print_number
        mov     eax, ebp
        call    print_number
        mov     eax, 1                  ; exit(0)
        xor     ebx, ebx
        int     0x80

; Prints EAX in decimal on a line of its own. Changes EAX to EDX.
print_number:
        mov     ebx, 10
        mov     ecx, digits_end - 1
        mov     [ecx], bl
.digit: xor     edx, edx
        div     ebx
        add     dl, '0'
        dec     ecx
        mov     [ecx], dl
        test    eax, eax
        jnz     .digit
        mov     edx, digits_end
        sub     edx, ecx
        mov     eax, 4                  ; write(standard output, ECX, EDX)
        mov     ebx, 1
        int     0x80
        ret
