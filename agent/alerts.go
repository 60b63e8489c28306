package agent

import (
	"wearline/models"
	"wearline/sync/message"
)

// alertRank keeps an alert in the history for as long as one observation in 4,096.
const alertRank = 12

// judge adds the alerts and the advice to a prognosis, and records any alert that is raised or cleared.
func (a *asset) judge(p *models.Prognosis, observed bool) {
	settings := a.config.Alerting.Settings
	if lead := a.config.Alerting.LeadTime; lead > 0 {
		// An asset that counts hours may run without a stop. One that counts cycles goes by its recent use.
		if pace, doubt, err := models.Pace("hours", a.life.AgeUnit); err == nil && doubt == "" {
			settings.Lead = lead.Hours() / pace
		} else if d := a.life.Duty; d.Days >= leastDutyDays {
			settings.Lead = lead.Hours() / 24 * d.Age / d.Days
		}
	}
	for _, change := range a.life.Alerts.Judge(settings, p, observed) {
		if change.Active {
			a.log.Info("an alert is raised", "alert", change.Kind, "message", change.Message)
		} else {
			a.log.Info("an alert has cleared", "alert", change.Kind, "message", change.Message)
		}
		a.record(message.Record{Header: a.clock.stamp(message.AlertType), Alert: &message.Alert{
			Asset: a.name, Kind: change.Kind, Active: change.Active, Age: p.Age, AgeUnit: p.AgeUnit, Message: change.Message,
		}}, alertRank)
	}
}
