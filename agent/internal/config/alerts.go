package config

import (
	"cmp"
	"reflect"
	"time"

	"wearline/agent/internal/alert"
)

// Alerts is the gateway's section, or an asset's, whose keys then take the place of the gateway's.
type Alerts struct {
	Place
	Enabled      *bool  `yaml:"enabled"`
	LeadTime     string `yaml:"lead_time"`
	RateChange   *bool  `yaml:"rate_change"`
	SensorFaults *bool  `yaml:"sensor_faults"`
	Costs        *Costs `yaml:"costs"`
}

// Costs are those of a replacement, in any one currency.
type Costs struct {
	Place
	Planned   float64 `yaml:"planned"`
	Unplanned float64 `yaml:"unplanned"`
}

// Alerting is what an asset's alerts come to.
type Alerting struct {
	alert.Settings
	// LeadTime, if not zero, has yet to be turned into the asset's unit of age.
	LeadTime time.Duration
}

func (s *Alerts) lead() (age float64, duration time.Duration, err error) {
	if s.LeadTime != "" && setScalar(reflect.ValueOf(&age).Elem(), s.LeadTime) != nil {
		age, err = 0, setScalar(reflect.ValueOf(&duration).Elem(), s.LeadTime)
	}
	if err != nil || s.LeadTime != "" && age == 0 && duration == 0 {
		err = s.errorf("lead_time", "%q is neither a duration such as 48h or 14d, nor an amount of age such as 20", s.LeadTime)
	}
	return age, duration, err
}

func (s *Alerts) check() error {
	if s == nil {
		return nil
	}
	if c := s.Costs; c != nil && !(c.Planned > 0 && c.Unplanned > c.Planned) {
		return c.errorf("", "planned must be above zero and unplanned above that, or else it is cheapest to run to failure")
	}
	_, _, err := s.lead()
	return err
}

func (c *Config) resolveAlerts(a *Asset) error {
	if err := a.Alerts.check(); err != nil {
		return err
	}
	all, own, yes := cmp.Or(c.Alerts, &Alerts{}), cmp.Or(a.Alerts, &Alerts{}), new(true)
	asked := c.Alerts != nil || c.has("alerts") || a.has("alerts")
	if a.Alerting = (Alerting{}); !asked || !*cmp.Or(own.Enabled, all.Enabled, yes) {
		return nil
	}
	costs := cmp.Or(own.Costs, all.Costs, &Costs{})
	a.Alerting.Settings = alert.Settings{
		On: true, RateChange: *cmp.Or(own.RateChange, all.RateChange, yes), SensorFaults: *cmp.Or(own.SensorFaults, all.SensorFaults, yes),
		Planned: costs.Planned, Unplanned: costs.Unplanned,
	}
	if own.LeadTime == "" {
		own = all
	}
	if a.Alerting.Lead, a.Alerting.LeadTime, _ = own.lead(); own.LeadTime == "" {
		a.Alerting.Lead = a.Horizon
	}
	return nil
}
