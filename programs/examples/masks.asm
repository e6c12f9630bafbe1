; Bit masks: set, clear, toggle, odd or even, and the subnet test.
;
; One flipped bit in the netmask lets a stranger into the subnet:
;   syndrome run masks --fault flip,mem=netmask,bits=12 --ecc none

%include "print.inc"
global _start

%define IP(a, b, c, d) (a << 24 | b << 16 | c << 8 | d)

section .data
value:   dd     01101011b
subnet:  dd     IP(192, 168, 12, 0)
netmask: dd     IP(255, 255, 252, 0)

section .text
_start: print   "value        "
        mov     eax, [value]
        call    show

        print   "set bit 2    "
        mov     eax, [value]
        or      al, 00000100b           ; OR forces the mask's ones to 1
        call    show

        print   "clear bit 3  "
        mov     eax, [value]
        and     al, 11110111b           ; AND forces the mask's zeros to 0
        call    show

        print   "toggle 4-7   "
        mov     eax, [value]
        xor     al, 11110000b           ; XOR inverts where the mask has ones
        call    show

        test    byte [value], 1         ; TEST is an AND that keeps only the flags
        jz      .even
        print   "value is odd", 10
        jmp     .hosts
.even:  print   "value is even", 10

.hosts: print   "192.168.15.23 is "
        mov     eax, IP(192, 168, 15, 23)
        call    test_subnet
        print   "192.168.31.23 is "
        mov     eax, IP(192, 168, 31, 23)
        call    test_subnet
        exit    0

show:   print_bin eax, 8
        print   10
        ret

; Says whether the address in EAX belongs to the subnet.
test_subnet:
        and     eax, [netmask]          ; drops the host part
        cmp     eax, [subnet]
        jne     .outside
        print   "inside", 10
        ret
.outside:
        print   "outside", 10
        ret
