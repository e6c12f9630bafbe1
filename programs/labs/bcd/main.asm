; The test program of the BCD lab. Your code goes in bcd.asm.

%include "commands.inc"

command "val"
        call    bcd_valid
        print   "valid: "
        jmp     show_answer

command "add"
        call    bcd_add
        print   "add: "
        jmp     show_with_carry

command "sub"
        call    bcd_subtract
        print   "subtract: "
show_with_carry:
        print_hex eax, 8
        setc    al
        print   " carry "
        print_bin eax, 1
        print   10
        ret

command "set"
        call    set_bit
        print   "set: "
        jmp     show_word

command "cle"
        call    clear_bit
        print   "clear: "
        jmp     show_word

command "tog"
        call    toggle_bit
        print   "toggle: "
        jmp     show_word

command "fie"
        call    get_field
        print   "field: "
show_word:
        print_hex eax, 8
        print   10
        ret

command "net"
        call    same_subnet
        print   "net: "
show_answer:
        print_dec eax
        print   10
        ret

end_commands

%include "bcd.asm"
