; Lab 3: a disk driver that survives bad sectors. Drive 1 is a mirror of drive 0.

ATA_DATA        equ 0x1F0
ATA_COUNT       equ 0x1F2
ATA_LBA         equ 0x1F3               ; three ports, lowest byte first
ATA_DRIVE       equ 0x1F6
ATA_COMMAND     equ 0x1F7               ; reads as the status

ATA_READ        equ 0x20
ATA_WRITE       equ 0x30
ATA_ERROR       equ 0x01                ; status bits
ATA_BUSY        equ 0x80
ATTEMPTS        equ 3

section .text

; Reads sector EAX to address EDI, from either drive. Sets the carry flag if it is lost.
; May change any register but ESP.
read_sector:
        mov     ebx, 0
        call    read_with_retry
        jnc     .done
        mov     ebx, 1
        call    read_with_retry
        jc      .done
        mov     ebx, 0
        call    try_write
        clc                             ; the data is good, whether or not the repair worked
.done:  ret

; Like try_read, but up to ATTEMPTS times. Changes ECX.
read_with_retry:
        mov     ecx, ATTEMPTS
.again: call    try_read
        jnc     .done
        loop    .again
.done:  ret

; One attempt to read sector EAX of drive EBX to address EDI.
; Sets the carry flag on failure, and keeps all registers.
try_read:
        pushad
        mov     cl, ATA_READ
        call    start_command
        call    wait_for_disk
        jc      .done
        mov     dx, ATA_DATA
        mov     ecx, SECTOR_SIZE / 2
        rep insw
.done:  popad
        ret

; One attempt to write the bytes at address EDI to sector EAX of drive EBX.
; Sets the carry flag on failure, and keeps all registers.
try_write:
        pushad
        mov     cl, ATA_WRITE
        call    start_command
        call    wait_for_disk
        jc      .done
        mov     esi, edi
        mov     dx, ATA_DATA
        mov     ecx, SECTOR_SIZE / 2
        rep outsw
        call    wait_for_disk
.done:  popad
        ret

; Gives command CL for sector EAX of drive EBX. Keeps all registers.
start_command:
        pushad
        xchg    eax, ebx
        shl     al, 4
        or      al, 0xE0                ; address by sector number; bit 4 chooses the drive
        out_byte ATA_DRIVE, al
        out_byte ATA_COUNT, 1
        out_byte ATA_LBA, bl
        out_byte ATA_LBA + 1, bh
        shr     ebx, 16
        out_byte ATA_LBA + 2, bl
        out_byte ATA_COMMAND, cl
        popad
        ret

; Waits until the drive is not busy. Sets the carry flag if it reports an error. Keeps all registers.
wait_for_disk:
        pushad
        mov     dx, ATA_COMMAND
.poll:  in      al, dx
        test    al, ATA_BUSY
        jnz     .poll
        test    al, ATA_ERROR           ; also clears the carry
        jz      .done
        stc
.done:  popad
        ret
