# Needs gcc-avr and avr-libc, and avrdude to flash.
PORT ?= /dev/ttyACM0
OUT  ?= build
CFLAGS := -mmcu=atmega328p -DF_CPU=16000000UL -std=gnu99 -Os -Wall -Wextra -Werror -I../c \
	-ffunction-sections -fdata-sections -Wl,--gc-sections

.PHONY: flash

$(OUT)/uno.hex: $(OUT)/uno.elf
	avr-objcopy -O ihex $< $@

$(OUT)/uno.elf: main.c ../c/wearline_bridge.c ../c/wearline_bridge.h
	mkdir -p $(OUT)
	avr-gcc $(CFLAGS) -o $@ $(filter %.c,$^)
	avr-size $@

flash: $(OUT)/uno.hex
	avrdude -p atmega328p -c arduino -P $(PORT) -U flash:w:$<:i
