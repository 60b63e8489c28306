/* Runs firmware on simavr's ATmega328P, with its serial port on standard input and output.
 * A0 has a 50 Hz sine of 1 V about 2.5 V, A1 has 1.25 V, A2 has 4 V, and A3 is grounded. */
#include <fcntl.h>
#include <math.h>
#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdlib.h>
#include <unistd.h>

static avr_t *avr;
static int port;

static void transmit(avr_irq_t *irq, uint32_t value, void *unused)
{
    uint8_t byte = value;
    if (write(port, &byte, 1) < 0)
        return; /* as on a wire, it is lost if nobody listens */
}

static void convert(avr_irq_t *irq, uint32_t value, void *unused)
{
    double seconds = (double)avr->cycle / avr->frequency;
    uint32_t millivolts[] = {2500 + 1000 * sin(2 * M_PI * 50 * seconds), 1250, 4000, 0};
    for (int input = 0; input < 4; input++)
        avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + input), millivolts[input]);
}

int main(int count, char **arguments)
{
    elf_firmware_t firmware = {0};
    uint32_t no_flags = 0;
    port = dup(1);
    dup2(2, 1); /* simavr prints messages of its own */
    if (count != 2 || elf_read_firmware(arguments[1], &firmware) != 0)
        return 1;
    firmware.frequency = 16000000;
    firmware.vcc = firmware.avcc = firmware.aref = 5000;
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), transmit, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), convert, NULL);
    fcntl(0, F_SETFL, O_NONBLOCK);

    for (avr_cycle_count_t next = 0; avr_run(avr) < cpu_Done;) {
        uint8_t byte;
        if (avr->cycle < next)
            continue;
        next = avr->cycle + avr->frequency / 2000;
        if (read(0, &byte, 1) == 1)
            avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), byte);
    }
    return 1;
}
