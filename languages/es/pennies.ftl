# A model made this translation from the English. No native speaker has checked it.

pennies-title = Sus e-pennies
pennies-about = Un e-penny es un franqueo que recibe el destinatario. Cuando haya usado sus mensajes gratuitos del día, un mensaje puede costar un e-penny por destinatario.
pennies-balance = Saldo
pennies-free = Mensajes gratuitos que quedan hoy
pennies-amount = Cantidad de e-pennies
pennies-buy = Solicitar la compra
pennies-sell = Solicitar el cobro
pennies-withdraw = Retirar mi solicitud
pennies-money = En esta página no se paga dinero. Para consultar el precio y la forma de pago o de cobro, escriba a { $help }.
pennies-buy-open = { $count ->
    [one] Ha solicitado comprar { $count } e-penny. Su solicitud espera una respuesta.
   *[other] Ha solicitado comprar { $count } e-pennies. Su solicitud espera una respuesta.
}
pennies-sell-open = { $count ->
    [one] Ha solicitado cobrar { $count } e-penny. Hasta que haya respuesta, esa cantidad queda reservada y no figura en su saldo.
   *[other] Ha solicitado cobrar { $count } e-pennies. Hasta que haya respuesta, esa cantidad queda reservada y no figura en su saldo.
}
pennies-buy-confirmed = { $count ->
    [one] Su solicitud de comprar { $count } e-penny fue confirmada.
   *[other] Su solicitud de comprar { $count } e-pennies fue confirmada.
}
pennies-buy-declined = { $count ->
    [one] Su solicitud de comprar { $count } e-penny fue rechazada.
   *[other] Su solicitud de comprar { $count } e-pennies fue rechazada.
}
pennies-buy-withdrawn = { $count ->
    [one] Su solicitud de comprar { $count } e-penny fue retirada.
   *[other] Su solicitud de comprar { $count } e-pennies fue retirada.
}
pennies-sell-confirmed = { $count ->
    [one] Su solicitud de cobrar { $count } e-penny fue confirmada.
   *[other] Su solicitud de cobrar { $count } e-pennies fue confirmada.
}
pennies-sell-declined = { $count ->
    [one] Su solicitud de cobrar { $count } e-penny fue rechazada.
   *[other] Su solicitud de cobrar { $count } e-pennies fue rechazada.
}
pennies-sell-withdrawn = { $count ->
    [one] Su solicitud de cobrar { $count } e-penny fue retirada.
   *[other] Su solicitud de cobrar { $count } e-pennies fue retirada.
}
pennies-changes = Últimos movimientos
pennies-change-paid = Pagó un e-penny para enviar un mensaje o devolver su franqueo.
pennies-change-received = Recibió un e-penny.
pennies-change-refunded = Se le devolvió un e-penny porque nadie lo recibió.
pennies-change-buy = { $count ->
    [one] Compró { $count } e-penny.
   *[other] Compró { $count } e-pennies.
}
pennies-change-sell = { $count ->
    [one] Cobró { $count } e-penny.
   *[other] Cobró { $count } e-pennies.
}
pennies-error-bad-amount = Escriba un número entero de e-pennies entre 1 y { $most }, solo con cifras.
pennies-error-overdrawn = No puede cobrar más e-pennies de los que tiene.
pennies-error-over-limit = Ya tiene una solicitud de e-pennies. Retírela antes de hacer otra.
pennies-error-rate-limited = Puede hacer { $daily } solicitudes al día. Inténtelo de nuevo mañana.
pennies-error-unknown-order = Esa solicitud ya no está pendiente, así que no se puede retirar.
