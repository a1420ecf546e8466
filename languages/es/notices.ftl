# A model made this translation from the English. No native speaker has checked it.

notice-held-subject = Su mensaje a { $site } está en espera
notice-junked-subject = Su mensaje a { $site } ha ido al correo no deseado
notice-refused-subject = Su mensaje a { $site } ha sido rechazado
notice-which-to = Este aviso se refiere al mensaje que envió a { $recipient } el { $date }.
notice-which = Este aviso se refiere al mensaje que envió a una dirección de { $site } el { $date }.
notice-held = Todavía no se ha entregado. Para evitar el spam, { $site } pide a los remitentes nuevos que dejen a su navegador hacer un cálculo. Después se podrá entregar el mensaje.
notice-junked = Se entregó, pero nuestro filtro de spam tenía dudas. Por eso está en la carpeta de correo no deseado, donde quizá no lo vean. Si deja a su navegador hacer un cálculo, el mensaje podrá pasar a la bandeja de entrada.
notice-refused = No se ha entregado. Para evitar el spam, { $site } pide a los remitentes nuevos que primero dejen a su navegador hacer un cálculo.
notice-work-until = Tarda aproximadamente { $span }, y más si hay muchos mensajes. La página no pide contraseña ni pago alguno. Ábrala antes del { $until }:
notice-if-unpaid-junk = Si no hace nada, el mensaje irá más tarde a la carpeta de correo no deseado del destinatario.
notice-if-unpaid-deliver = Si no hace nada, el mensaje se entregará igualmente, pero más tarde.
notice-if-unpaid-discard = Si no hace nada, el mensaje se eliminará más tarde, salvo que su destinatario lo pida.
notice-if-unpaid-stays = Si no hace nada, el mensaje se queda en la carpeta de correo no deseado.
notice-send-again = Después, envíe de nuevo su mensaje.
notice-closing = Si usted no envió este mensaje, puede ignorar este aviso. Se ha enviado automáticamente. Si necesita ayuda, escriba a { $help }.
notice-ask-for-bond = Para obtener una fianza, escriba a { $help }.
notice-own-message = Este aviso se refiere al mensaje que envió el { $date }.
notice-waits-subject = Su mensaje espera una fianza
notice-waits = Una fianza muestra a otros proveedores que su correo no es spam, y usted no tiene ninguna libre. Su mensaje esperará una hasta el { $until } y después se enviará sin ella.
notice-unbonded-subject = No tiene ninguna fianza libre
notice-unbonded = Una fianza muestra a otros proveedores que su correo no es spam, y usted no tiene ninguna libre. Su mensaje se envió sin ella, por lo que puede quedar retenido o tomarse por correo no deseado.
notice-get-bond = Su navegador puede ganar una fianza con un cálculo, y una fianza sirve muchas veces. La página no pide contraseña ni pago alguno:
notice-delayed-subject = Su mensaje se ha retrasado
notice-delayed = { $site } se está recuperando de una avería. El proveedor de un destinatario solo acepta correo con fianza, y no podemos añadirla antes del { $from }. Su copia espera aquí hasta entonces. Si no tiene fianza el { $until }, se enviará sin ella y puede ser rechazada.
notice-delayed-advice = No hace falta que lo envíe de nuevo. Si es urgente, contacte por otro medio. Sus próximos mensajes también pueden esperar. Recibirá este aviso como máximo una vez al día.
notice-help = Este aviso se ha enviado automáticamente. Si necesita ayuda, escriba a { $help }.
