/* Streams an Arduino Uno's inputs A0 to A3 to Wearline, in volts, 1,000 times a second.
 *
 * A timer starts each row, and the converter's interrupt steps through the inputs, so sampling
 * keeps its beat while the main loop sends. Setting 1 is the rows a second, from 50 to 1,000. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <util/atomic.h>

#include "wearline_bridge.h"

#define BAUD 115200
#define BAUD_TOL 3
#include <util/setbaud.h>

enum { INPUTS = 4, ROWS = 25, BLOCKS = 5, RATE_SETTING = 1, TICKS_A_MICRO = F_CPU / 8 / 1000000 };

/* For amperes or g, put your sensor's name, unit, scale and offset here. */
#define VOLTS(name) {name, "V", 5.0f / 1024, 0, 0, 1023}
static const wl_channel channels[INPUTS] = {VOLTS("a0"), VOLTS("a1"), VOLTS("a2"), VOLTS("a3")};
static wl_stream stream = {.channels = channels, .channel_count = INPUTS, .format = WL_UINT16};

static struct block {
    uint32_t micros;
    uint32_t lost_before; /* rows */
    uint16_t samples[ROWS][INPUTS];
} blocks[BLOCKS];

static volatile uint8_t filling, sending, row;
static volatile uint32_t micros, lost;
static volatile uint16_t micros_a_row;

ISR(TIMER1_COMPA_vect)
{
    micros += micros_a_row;
    if (row == 0 && (filling + 1) % BLOCKS == sending) {
        lost++; /* the main loop is behind */
        return;
    }
    if (row == 0) {
        blocks[filling].micros = micros;
        blocks[filling].lost_before = lost;
        lost = 0;
    }
    ADMUX = _BV(REFS0);
    ADCSRA |= _BV(ADSC);
}

ISR(ADC_vect)
{
    uint8_t input = ADMUX & 7;
    blocks[filling].samples[row][input] = ADC;
    if (input + 1 < INPUTS) {
        ADMUX++;
        ADCSRA |= _BV(ADSC);
    } else if (++row == ROWS) {
        row = 0;
        filling = (filling + 1) % BLOCKS;
    }
}

/* The host's bytes wait here while a frame goes out. */
static volatile uint8_t received[128], received_in, received_out;

ISR(USART_RX_vect)
{
    received[received_in++ % sizeof received] = UDR0;
}

static void write_bytes(void *context, const uint8_t *bytes, size_t count)
{
    (void)context;
    while (count--) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *bytes++;
    }
}

static bool set(void *context, uint16_t key, int32_t value);

static uint8_t buffer[WL_BUFFER_SIZE(sizeof blocks[0].samples)];
static wl_device device = {
    .name = "uno", .streams = &stream, .stream_count = 1,
    .buffer = buffer, .buffer_size = sizeof buffer, .write = write_bytes, .set = set,
};

static void start_sampling(uint16_t period)
{
    TIMSK1 = 0;
    loop_until_bit_is_clear(ADCSRA, ADSC);
    stream.rate = 1e6f / period;
    wl_begin(&device); /* long enough for the last row to end */
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
        filling = sending = row = 0;
        micros_a_row = period;
        TCCR1B = _BV(WGM12) | _BV(CS11);
        OCR1A = period * TICKS_A_MICRO - 1;
        TCNT1 = 0;
        TIFR1 = _BV(OCF1A);
        TIMSK1 = _BV(OCIE1A);
    }
}

static bool set(void *context, uint16_t key, int32_t value)
{
    (void)context;
    if (key != RATE_SETTING || value < 50 || value > 1000)
        return false;
    if (1000000 / value != micros_a_row)
        start_sampling((uint16_t)(1000000 / value));
    return true;
}

int main(void)
{
    UCSR0A = USE_2X ? _BV(U2X0) : 0;
    UBRR0 = UBRR_VALUE;
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
    DIDR0 = _BV(INPUTS) - 1;
    /* At 250 kHz a conversion takes 52 us, which is how far each input lags the last. */
    ADCSRA = _BV(ADEN) | _BV(ADIE) | _BV(ADPS2) | _BV(ADPS1);
    sei();
    start_sampling(1000);

    for (;;) {
        while (received_out != received_in)
            wl_receive(&device, received[received_out++ % sizeof received]);
        if (sending != filling) {
            const struct block *block = &blocks[sending];
            wl_skip(&device, 0, block->lost_before);
            wl_send(&device, 0, block->micros, block->samples, ROWS);
            sending = (sending + 1) % BLOCKS;
        }
    }
}
