// A simulated train that drives exactly as it is advised.

const KEEPS_CLEAR_M = 1200;
const RESTRICTION_M = 1000;

export class DemoTrain {
  constructor(journey, advice) {
    this.journey = journey;
    this.start = journey.stops[0].position_m;
    this.way = Math.sign(journey.stops.at(-1).position_m - this.start);
    this.advice = advice;
    this.time = advice.time_s;
    this.restrictions = [];
    this.former = null;
  }

  get arrived() {
    return this.time >= this.advice.arrival_time_s;
  }

  get phaseIndex() {
    const index = this.advice.phases.findIndex((phase) => phase.end_time_s > this.time);
    return index < 0 ? this.advice.phases.length - 1 : index;
  }

  // Between two rows of the profile, acceleration is constant.
  get state() {
    const { time_s: times, position_m: places, speed_kmh: speeds, ...rest } = this.advice.profile;
    const after = times.findIndex((time) => time > this.time);
    const row = after < 0 ? times.length - 2 : Math.max(after - 1, 0);
    const share = after < 0 ? 1 : Math.max(0, (this.time - times[row]) / (times[row + 1] - times[row]) || 0);
    const speed = speeds[row] + share * (speeds[row + 1] - speeds[row]);
    const covered = (share * (speeds[row] + speed)) / (speeds[row] + speeds[row + 1]) || 0;
    const energies = rest.energy_kwh;
    return {
      position: places[row] + covered * (places[row + 1] - places[row]),
      speed,
      limit: rest.limit_kmh[row],
      energy: energies.at(-1) - energies[row] - share * (energies[row + 1] - energies[row]),
    };
  }

  ahead(position) {
    return (position - this.state.position) * this.way;
  }

  drive(seconds) {
    this.time = Math.min(this.time + seconds, this.advice.arrival_time_s);
  }

  // Far enough ahead to brake for, and after any restriction that is there already.
  nextRestriction() {
    const { position, speed } = this.state;
    const ends = this.restrictions.map((each) => this.ahead(each.to_m));
    const from = position + this.way * Math.max(KEEPS_CLEAR_M, (speed / 3.6) ** 2, ...ends);
    const to = from + this.way * RESTRICTION_M;
    const fits = this.ahead(to) < this.ahead(this.journey.stops.at(-1).position_m);
    return fits ? { from_m: from, to_m: to, speed_kmh: 50 } : null;
  }

  request({ delay = 0, restriction = null } = {}) {
    const { position, speed } = this.state;
    return {
      position_m: position,
      speed_kmh: speed,
      time_s: this.time + delay,
      restrictions: restriction ? [...this.restrictions, restriction] : this.restrictions,
      following: this.advice.phases[this.phaseIndex],
      profile: true,
    };
  }

  follow(advice, request, upset) {
    // Within the last platform there is nothing more to plan.
    if (!advice.phases.length) return;
    if (upset) {
      this.former = { profile: this.advice.profile, extra: advice.energy_kwh - this.state.energy };
    }
    this.advice = advice;
    this.restrictions = request.restrictions;
    this.time = Math.max(this.time, request.time_s);
  }
}
