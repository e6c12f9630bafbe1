; A bank's ledger. Each three letters of input move money: the payer, the payee and the amount.
; At the end it prints the sixteen balances, the fees that it took, and the largest amount.

bits 32
global _start

ACCOUNTS        equ 16
MAX_TRANSFERS   equ 80

section .data
balances:       times ACCOUNTS dd 5000
fees:           dd 0
largest:        dd 0

section .bss
transfers:      resb 3 * MAX_TRANSFERS
journal:        resd 2 * MAX_TRANSFERS  ; both new balances of each transfer, for a debugger
digits:         resb 12
digits_end:

section .text
_start: mov     eax, 3                  ; read(standard input, transfers, all of it)
        xor     ebx, ebx
        mov     ecx, transfers
        mov     edx, 3 * MAX_TRANSFERS
        int     0x80
        mov     esi, transfers
        lea     ebp, [transfers + eax - 3]      ; where the last whole transfer can start
        mov     edi, journal

next_transfer:
        cmp     esi, ebp
        ja      report
        movzx   ebx, byte [esi]
        and     ebx, ACCOUNTS - 1       ; the payer
        movzx   ecx, byte [esi + 1]
        and     ecx, ACCOUNTS - 1       ; the payee
        movzx   eax, byte [esi + 2]
        and     eax, 31                 ; the amount
        add     esi, 3

        cmp     eax, [largest]
        jbe     .pay
        mov     [largest], eax
.pay:   add     [balances + ecx * 4], eax
        mov     edx, eax
        shr     edx, 3                  ; the fee is an eighth
        add     [fees], edx
        add     eax, edx
        sub     [balances + ebx * 4], eax

        mov     eax, [balances + ebx * 4]
        stosd
        mov     eax, [balances + ecx * 4]
        stosd
        jmp     next_transfer

report: xor     esi, esi
.next:  mov     eax, [balances + esi * 4]
        call    print_number
        inc     esi
        cmp     esi, ACCOUNTS
        jb      .next
        mov     eax, [fees]
        call    print_number
        mov     eax, [largest]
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
