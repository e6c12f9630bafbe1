; The teaching kernel's disk: four small programs. To add one, write it between `program` and `end_program`.
;
; Each of the first three starts with its main loop, and uses the first word of its data all the time,
; so a fault at the start of either page is soon found.

%include "user.inc"

; Counts the primes below 10000, dividing each number by the primes found so far.
program primes
.tried  equ     USER_DATA
.count  equ     USER_DATA + 4
.found  equ     USER_DATA + 8           ; 16 bits each
        inc     dword [.tried]
        mov     ebx, [.tried]
        cmp     ebx, 2
        jb      primes
        xor     esi, esi
.divide:
        cmp     esi, [.count]
        je      .prime
        movzx   ecx, word [.found + esi * 2]
        mov     eax, ebx
        xor     edx, edx
        div     ecx
        test    edx, edx
        jz      .next
        inc     esi
        cmp     eax, ecx                ; past the square root, no divisor is left
        ja      .divide
.prime: mov     esi, [.count]
        mov     [.found + esi * 2], bx
        inc     dword [.count]
.next:  cmp     ebx, 10000
        jb      primes
        print   "primes: "
        print_dec [.count]
        print   " below 10000", 10
end_program

; Finds the start below 1000 that takes longest to reach 1 by "halve if even, else triple and add 1".
program collatz
.start  equ     USER_DATA
.longest equ    USER_DATA + 4
.winner equ     USER_DATA + 8
        inc     dword [.start]
        mov     eax, [.start]
        xor     ecx, ecx
.step:  cmp     eax, 1
        je      .arrived
        inc     ecx
        lea     edx, [eax * 3 + 1]
        shr     eax, 1
        cmovc   eax, edx
        jmp     .step
.arrived:
        mov     eax, [.start]
        cmp     ecx, [.longest]
        jbe     .next
        mov     [.longest], ecx
        mov     [.winner], eax
.next:  cmp     eax, 999
        jb      collatz
        print   "collatz: "
        print_dec [.winner]
        print   " takes "
        print_dec [.longest]
        print   " steps", 10
end_program

; Works out the last nine digits of the 40000th Fibonacci number.
program fibonacci
.index  equ     USER_DATA
.this   equ     USER_DATA + 4
.before equ     USER_DATA + 8
        mov     eax, [.this]
        xchg    eax, [.before]
        cmp     dword [.index], 1       ; sets the carry the first time round, which starts the series
        adc     eax, [.this]
        mov     edx, eax
        sub     edx, 1000000000
        cmovae  eax, edx
        mov     [.this], eax
        inc     dword [.index]
        cmp     dword [.index], 40000
        jb      fibonacci
        print   "fibonacci: number 40000 ends in "
        print_dec [.this]
        print   10
end_program

; Repeats each line that arrives on the serial port.
program echo
        mov     ebx, USER_DATA
        mov     eax, SYS_READ_LINE
        int     SYSCALL_VECTOR
        mov     esi, eax
        test    esi, esi
        jz      .done
        print   "echo: "
        write   USER_DATA, esi
        jmp     echo
.done:
end_program
