; What both banks share: the accounts, the stream of deposits, and the closing statement.

%include "print.inc"

ACCOUNTS        equ 64
OPENING_BALANCE equ 1000

section .data
accounts:
        times ACCOUNTS dd OPENING_BALANCE
deposits_left:
        dd      200
seed:   dd      1

section .text

; Returns an account's number in EBX and an amount in EAX, from a linear congruential generator.
next_deposit:
        imul    eax, [seed], 1664525
        add     eax, 1013904223
        mov     [seed], eax
        shr     eax, 16                 ; the high bits are the more random
        mov     ebx, eax
        shr     ebx, 10
        movzx   eax, al
        ret

; Prints a digest that changes with any one balance, and ends the program.
statement:
        xor     eax, eax
        mov     ecx, ACCOUNTS
.fold:  imul    eax, 31
        add     eax, [accounts + ecx * 4 - 4]
        loop    .fold
        print   "statement "
        print_hex eax, 8
        print   10
        exit    0
