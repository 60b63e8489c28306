package chips

import (
	"slices"

	"periph.io/x/conn/v3/i2c"
)

// A Found is a chip that answered.
type Found struct {
	Address uint16 `json:"address"`
	// Chip is one of [Names], or empty if it was not recognised.
	Chip string `json:"chip"`
}

// Scan finds the chips on a bus. It changes no register, and addresses one only where a
// known chip could be.
func Scan(bus i2c.Bus) (found []Found) {
	// Those that have an ID go first, since the others are known only by their settings.
	order := []string{"tmp117", "ina226", "ads1115", "ina219", "adxl345", "mpu6050", "sbs"}
	for address := uint16(firstAddress); address <= lastAddress; address++ {
		d := &device{bus: bus, address: address}
		d.transfer(1)
		answers, chip := d.done() == nil, ""
		for _, name := range order {
			// A battery may refuse a read that has no command.
			if m := models[name]; chip == "" && slices.Contains(m.addresses, address) && (answers || name == "sbs") {
				if is := m.identify(d); d.done() == nil && is {
					chip = name
				}
			}
		}
		if answers || chip != "" {
			found = append(found, Found{address, chip})
		}
	}
	return found
}
