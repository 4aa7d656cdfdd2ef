package demo

// Templates for Maker.expand. The first line of a campaign is its Subject.

const everydaySubject = "{Notes from|Question about|Update on|Plan for} the " +
	"{budget|roof repair|spring catalogue|office move|audit|new rota}"

const everyday = "{" +
	"Could you {look over|send me|sign off} the {draft|figures|minutes|floor plan} {before lunch|by tomorrow|this week}?|" +
	"The {meeting|delivery|site visit|review} has moved to {room #|the afternoon|next week}, " +
	"so {bring your notes|tell the others|no need to hurry}.|" +
	"I {spoke to|wrote to|heard from} the {printer|landlord|bank|supplier} and they " +
	"{agreed to the change|want more time|will call back}.|" +
	"We still have # {boxes|chairs|copies|forms} in the {store room|van|back office}, " +
	"which {should be enough|is too many|will not last}.|" +
	"Let me know if {anything is unclear|that date suits you|you need the old version}.|" +
	"Your {parcel|order|report|invoice} {came this morning|is on my desk|looks fine to me}." +
	"}"

func campaigns() []string { return []string{voucher, quota, inheritance, parcel, trading} }

const voucher = `{Your voucher is waiting|Last reminder|You were selected|Open today}
Dear {customer|shopper|member|friend|winner|client|neighbour|reader|subscriber},

Congratulations, you have been chosen to receive a shopping voucher worth $#. Claim your
voucher {today|right now|at once|without delay|this minute|online|here} before our {golden|diamond|platinum} prize draw
closes forever. Only a small handling fee stands between you and your reward.

http://prizes.example.net/claim/#`

const quota = `{Mailbox almost full|Action required|Storage warning}
Your mailbox has exceeded its storage quota and # incoming messages are being withheld.
Revalidate your password within # hours or your account will be permanently deactivated
by the system administrator.

http://webmail-check.example.net/#`

const inheritance = `{Confidential|Urgent business|Awaiting your reply}
I am the {attorney|banker} of a late client who left an unclaimed deposit of # million dollars
and who shares your surname. I seek your consent to present you as next of kin, so that
the funds can be released and divided between us. This transaction is entirely risk free.`

const parcel = `{Delivery attempt failed|Your package is on hold|Customs notice #}
Our courier was unable to deliver package # because the street number is incomplete.
Confirm your details and settle the outstanding customs charge of $# within {two|three} days,
otherwise the shipment will be returned to its sender at your own expense.

http://redelivery.example.net/track/#`

const trading = `{Earn while you sleep|Your invitation expires tonight|Banks hate this method}
Ordinary people are quietly making $# a day with our automated trading robot. No experience
is needed and profits are guaranteed from the very first deposit. Only # places remain in
your {region|city|country}, so reserve yours before registration closes.

http://autotrader.example.net/join/#`

const stray = `Statement for last month
Hello,

Last month's statement is ready, and two payments are still open. I am not sure who looks
after this now, so I am trying the address that we have on file.

Regards`

const picture = `{A gift for you|Hamper inside|Something special} #
<a href="https://hamper.example.net/c/81"><img src="https://hamper.example.net/offer.png"></a>`

const banner = "CAUTION: this message came from outside the company. " +
	"Take care with links and attachments from people whom you do not know.\n\n"

// harvested is addresses that never existed, but that spammers have on their lists.
const harvested = "{j.mcwhirter|j.mcwhirter|j.mcwhirter|qx7rtb|qx7rtb|dolores.vantongeren}@example.com"
