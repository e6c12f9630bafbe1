; Instruction, flags in, flags defined: writes a hash of its results for all 65,536 values of AX.
%macro every_ax 3
    xor esi, esi
    xor edi, edi
%%next:
    mov ah, %2
    sahf
    mov eax, esi
    %1
    mov ebx, eax
    lahf
    and eax, %3 << 8
    shl eax, 8
    add eax, ebx
    xor edi, eax
    imul edi, 0x01000193
    rol edi, 13
    inc si
    jnz %%next
    call write_hash
%endmacro

    jmp cases

write_hash:
    push edi
    mov eax, 4
    mov ebx, 1
    mov ecx, esp
    mov edx, 4
    int 0x80
    pop edi
    ret

exit:
    mov eax, 1
    xor ebx, ebx
    int 0x80

cases:
